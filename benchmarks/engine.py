"""`make bench-engine`: what distribution and storage cost."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from common import main, run_process, table, target

from matchbench.harness.config.command_keys import EngineSettings, RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import Session, open_session
from matchbench.harness.grid.builder import GridBuilder

POOL = {"name": "saidman", "n": 400, "p_edge": 0.3}


def cells(instance: Any, algorithm: Any, replications: int, seed: int = 0) -> Any:
    settings = RunSettings(seed=seed, instances=[instance], algorithms=[algorithm], replications=replications)
    return GridBuilder(Catalogue()).cells([settings])


@contextmanager
def warm_session(store: str = "replications", **engine: Any) -> Iterator[Session]:
    """A session whose workers have started and have loaded their kernels."""
    with tempfile.TemporaryDirectory() as out:
        settings = RunSettings(out=out, store=store, engine=EngineSettings(**engine))
        with open_session("run", [settings], verbose=False) as session:
            for seed in (-1, -2):
                session.replicate(cells(POOL, "omniscient", 100_000, seed))
            yield session


def seconds_for(session: Session, grid: Any) -> float:
    start = time.perf_counter()
    session.replicate(grid)
    return time.perf_counter() - start


def scaling(data: Path) -> list[bool]:
    engines = {"inline": {"name": "inline"}, "1 worker": {"workers": 1}, "2 workers": {"workers": 2}}
    count = 500_000
    rates = {name: [] for name in engines}
    for _ in range(3):
        for name, engine in engines.items():
            with warm_session(**engine) as session:
                rates[name].append(count / seconds_for(session, cells(POOL, "omniscient", count)))
    inline, one, two = (statistics.median(found) for found in rates.values())
    table(["engine", "replications a second, three times"], [[k, [round(x) for x in v]] for k, v in rates.items()])
    return [
        target(f"2 workers give {two / one:.2f} times 1, >= 1.8", two >= 1.8 * one),
        target(f"1 worker gives {one / inline:.2f} times inline, >= 0.9", one >= 0.9 * inline),
    ]


def memory(data: Path) -> list[bool]:
    peaks = []
    for count in ("1e7", "1e8"):
        with tempfile.TemporaryDirectory() as out:
            run = ["run", "instance=complete", "instance.n=4", "instance.p_edge=0.5", "algorithm=greedy_commit"]
            peaks.append(run_process([*run, f"replications={count}", f"out={out}"])[1])
    return [
        target(
            f"the driver peaks at {peaks[0]:.0f} MB for 1e7 and {peaks[1]:.0f} MB for 1e8",
            peaks[1] <= 1.2 * peaks[0],
        )
    ]


def small_cells(data: Path) -> list[bool]:
    results = []
    count = 10_000
    for kind, axis in (("instances", "instance.p_edge"), ("algorithms", "algorithm.epsilon")):
        values = ",".join(str((i + 1) / count) for i in range(count))
        with tempfile.TemporaryDirectory() as out:
            run = ["run", "instance=complete", "instance.p_edge=0.5", "algorithm=matching_cover", "algorithm.rounds=1"]
            seconds = run_process([*run, f"{axis}=[{values}]", "replications=10", f"out={out}"])[0]
            files = sum(path.is_file() for path in Path(out).rglob("*"))
        cost = 1000 * seconds / count
        results.append(target(f"10,000 {kind}: {cost:.1f} ms a cell all told, < 10, in {files} files", cost < 10))
    return results


if __name__ == "__main__":
    main({section.__name__: section for section in (scaling, memory, small_cells)})
