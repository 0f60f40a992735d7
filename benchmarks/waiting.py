"""`make bench-waiting`: what a user waits for, beside the first release in the same run."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from unittest import mock

from common import ROOT, main, run_process, table, target

RELEASE = "148e81b"
POOL = ROOT / "examples" / "pool.csv"
SMALL = f"run instance=file instance.path={POOL} algorithm=sampling algorithm.rounds=[1,2,4,8]".split()
_LONELY = "lonely_first.py", "LonelyFirst", ("degree[instance.u] + degree", "degree[instance.u] * degree")
_LIKELIEST = "likeliest.py", "Likeliest", ("budget: int = 2", "budget: int = 3")
COMPARED = {"commit": _LONELY, "patience": _LONELY, "few_queries": _LIKELIEST, "kidney": _LIKELIEST}
"""For each suite: an example's file and class, and an edit that changes its results."""
TWICE = """
import time, matchbench as mb, networkx as nx
class Mine(mb.PlanAlgorithm):
    deterministic = True
    def plan(self, instance, rng): return range(9)
for algorithm in ("sampling", "sampling", Mine, Mine):
    start = time.perf_counter()
    mb.run(nx.karate_club_graph(), algorithm, p_edge=0.3)
    print(time.perf_counter() - start)
"""


@cache
def trees() -> dict[str, Path]:
    """The two versions' folders. The release's is kept, and so are its kernels."""
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE, "matchbench"], cwd=ROOT, capture_output=True, check=True)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return {RELEASE: folder, "now": ROOT}


def python(tree: Path, arguments: Sequence[str], cold: bool = False) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree)} | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        return time.perf_counter() - start, done.stdout


def _compared(name: str, arguments: Sequence[str], times: int, least: float, cold: bool = False) -> bool:
    """The versions take turns. With a full cache, a first turn fills it."""
    turns = [
        [python(tree, ["-m", "matchbench", *arguments], cold)[0] for tree in trees().values()]
        for _ in range(times + (not cold))
    ]
    old, new = (statistics.median(column) for column in zip(*turns[not cold :], strict=True))
    return target(
        f"{name}: {old:.1f} s then, {new:.1f} s now, {old / new:.2f} times as fast, >= {least}", old >= least * new
    )


def small(data: Path) -> list[bool]:
    results = [_compared("a small run, cache empty", SMALL, 1, 2.5, cold=True), _compared("a small run", SMALL, 3, 3)]
    seconds = {name: [*map(float, python(tree, ["-c", TWICE])[1].split())][1::2] for name, tree in trees().items()}
    table(
        ["a second mb.run", "built in", "your own class"], [[k, *(f"{x:.2f}" for x in v)] for k, v in seconds.items()]
    )
    return [*results, target("a second small mb.run takes under a second", max(seconds["now"]) < 1)]


def reproduce(data: Path) -> list[bool]:
    return [_compared("reproduce", ["reproduce"], 1, 1)]


def _edited(folder: str, source: str, change: tuple[str, str] | None) -> str:
    path = Path(folder) / "mine.py"
    path.write_text(source.replace(*change) if change else source)
    return str(path)


def _comparisons(example: str, name: str, change: tuple[str, str], keys: Sequence[str]) -> list[float]:
    """Seconds with no rival cached, and then after an edit. Each comparison has a run folder of its own."""
    source = (ROOT / "examples" / example).read_text()
    seconds = []
    assert change[0] in source
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, MATCHBENCH_CACHE=folder):
        for edit in (None, change):
            algorithm = f"algorithm._target_={_edited(folder, source, edit)}:{name}"
            seconds.append(python(ROOT, ["-m", "matchbench", "compare", algorithm, *keys])[0])
    return seconds


def compare(data: Path) -> list[bool]:
    """The peer is quick `reproduce`. A first turn of each compiles the kernels."""
    python(ROOT, ["-m", "matchbench", "reproduce"])
    peer = python(ROOT, ["-m", "matchbench", "reproduce"])[0]
    rows = []
    results = []
    for suite, case in COMPARED.items():
        _comparisons(*case, [f"suite={suite}", "replications=64"])
        first, again = _comparisons(*case, [f"suite={suite}"])
        rows.append([suite, case[1], f"{first:.1f}", f"{first / peer:.2f}", f"{again:.1f}", f"{again / peer:.2f}"])
        results += [
            target(f"{suite}: a first compare takes {first / peer:.2f} of quick reproduce, <= 2", first <= 2 * peer),
            target(f"{suite}: after an edit it takes {again / peer:.2f} of it, <= 0.25", again <= peer / 4),
        ]
    share = f"over reproduce's {peer:.1f}"
    table(["suite", "algorithm", "first, seconds", share, "after an edit, seconds", share], rows)
    return results


def planning(data: Path) -> list[bool]:
    found = {}
    for n in (30, 200, 2000):
        with tempfile.TemporaryDirectory() as out:
            keys = ["plan", "instance=saidman", "instance.crossmatch=probability", f"instance.n={n}", f"out={out}"]
            found[n] = run_process([*keys, "engine=inline"])[:2]
    table(["pairs", "seconds", "peak MB"], [[n, f"{found[n][0]:.1f}", f"{found[n][1]:.0f}"] for n in (200, 2000)])
    growth = found[2000][0] / found[200][0]
    return [
        target(
            f"ten times the pairs take {growth:.1f} times as long, <= 15, in under 2 GB",
            growth <= 15 and found[2000][1] < 2000,
        )
    ]


if __name__ == "__main__":
    main({section.__name__: section for section in (small, reproduce, compare, planning)})
