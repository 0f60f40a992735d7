"""`make bench-waiting`: how long everyday commands take, some beside the first release on the same machine."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

from common import ROOT, main, run_process, table, target
from versions import FIRST_RELEASE, SMALL, compared, python, trees

from matchbench.harness.comparing.suites import read_suite
from matchbench.harness.config.yaml_files import Catalogue

_LONELY = "lonely_first.py", "LonelyFirst", ("degree[instance.u] + degree", "degree[instance.u] * degree")
_LIKELIEST = "likeliest.py", "Likeliest", ("budget: int = 2", "budget: int = 3")
COMPARED = {"commit": _LONELY, "patience": _LONELY, "few_queries": _LIKELIEST, "kidney": _LIKELIEST}
"""For each suite: an example's file and class, and an edit that changes its results."""
EXAMPLES = {
    "commit": "lonely_first.py:LonelyFirst",
    "evolving": "hesitant.py:Hesitant",
    "few_queries": "likeliest.py:Likeliest",
    "market": "hard_first.py:HardFirst",
    "online": "least_wanted.py:LeastWanted",
}
"""An example algorithm of each model."""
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


def small(data: Path) -> list[bool]:
    results = [
        compared(FIRST_RELEASE, "a small run, cache empty", SMALL, 1, 2.5, cold=True),
        compared(FIRST_RELEASE, "a small run", SMALL, 3, 3),
    ]
    seconds = {
        name: [*map(float, python(tree, ["-c", TWICE])[1].split())][1::2] for name, tree in trees(FIRST_RELEASE).items()
    }
    table(
        ["a second mb.run", "built in", "your own class"], [[k, *(f"{x:.2f}" for x in v)] for k, v in seconds.items()]
    )
    return [*results, target("a second small mb.run takes under a second", max(seconds["now"]) < 1)]


def reproduce(data: Path) -> list[bool]:
    return [compared(FIRST_RELEASE, "reproduce", ["reproduce"], 1, 1)]


def _edited(folder: str, source: str, change: tuple[str, str] | None) -> str:
    path = Path(folder) / "mine.py"
    path.write_text(source.replace(*change) if change else source)
    return str(path)


def _comparisons(example: str, name: str, change: tuple[str, str], keys: Sequence[str]) -> list[float]:
    """Time a comparison with an empty cache, and again after editing the algorithm. Each has its own run folder."""
    source = (ROOT / "examples" / example).read_text()
    seconds = []
    assert change[0] in source
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, MATCHBENCH_CACHE=folder):
        for edit in (None, change):
            algorithm = f"algorithm._target_={_edited(folder, source, edit)}:{name}"
            seconds.append(python(ROOT, ["-m", "matchbench", "compare", algorithm, *keys])[0])
    return seconds


def compare(data: Path) -> list[bool]:
    """Time `compare` relative to a quick `reproduce`. Each is run once beforehand, to compile the kernels."""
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


def suites(data: Path) -> list[bool]:
    """Time a first `compare` of an example on every current suite, after a short one that compiles the kernels."""
    catalogue = Catalogue(nearby=False)
    seconds = {}
    for name in catalogue.built_in("suite"):
        suite = read_suite(name, catalogue)
        if suite.name != name:
            continue
        example = f"algorithm._target_={ROOT}/examples/{EXAMPLES[suite.model]}"
        command = ["-m", "matchbench", "compare", example, f"suite={name}"]
        few_draws = [] if suite.model == "market" else ["instance.draws=1"]
        with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, MATCHBENCH_CACHE=folder):
            python(ROOT, [*command, "replications=16", "engine=inline", *few_draws])
            seconds[name] = python(ROOT, command)[0]
    table(["suite", "first compare, seconds"], [[name, f"{spent:.0f}"] for name, spent in seconds.items()])
    return [target(f"the longest takes {max(seconds.values()):.0f} s, <= 180", max(seconds.values()) <= 180)]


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
    main({section.__name__: section for section in (small, reproduce, compare, suites, planning)})
