"""`make bench-engine`: what distribution and storage cost."""

import statistics
import tempfile
import time
import timeit
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from common import main, run_process, table, target

from matchbench.harness.catalogue import Catalogue
from matchbench.harness.grid import GridBuilder
from matchbench.harness.session import Session, open_session
from matchbench.harness.settings import EngineSettings, RunSettings
from matchbench.harness.store.parts import segments_of

POOL_MODULE = "matchbench.harness.engine.ray_pool"
POOL = {"name": "saidman", "n": 400, "p_edge": 0.3}
SMALL = {"name": "saidman", "n": 70, "p_edge": 0.3}


def cells(instance: Any, algorithm: Any, replications: int, seed: int = 0) -> Any:
    settings = RunSettings(seed=seed, instances=[instance], algorithms=[algorithm], replications=replications)
    return GridBuilder(Catalogue()).cells([settings])


@contextmanager
def warm_session(**engine: Any) -> Iterator[Session]:
    """A session whose workers have started and have loaded their kernels."""
    with tempfile.TemporaryDirectory() as out:
        settings = RunSettings(out=out, engine=EngineSettings(**engine))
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
    count, rates = 500_000, {name: [] for name in engines}
    for _ in range(3):
        for name, engine in engines.items():
            with warm_session(**engine) as session:
                rates[name].append(count / seconds_for(session, cells(POOL, "omniscient", count)))
    inline, one, two = (statistics.median(found) for found in rates.values())
    table(
        ["engine", "replications a second, three times"],
        [[k, [round(x) for x in v]] for k, v in rates.items()],
    )
    return [
        target(f"2 workers give {two / one:.2f} times 1, >= 1.8", two >= 1.8 * one),
        target(f"1 worker gives {one / inline:.2f} times inline, >= 0.9", one >= 0.9 * inline),
    ]


def memory(data: Path) -> list[bool]:
    peaks = []
    for count in ("1e7", "1e8"):
        with tempfile.TemporaryDirectory() as out:
            run = [
                "run",
                "instance=complete",
                "instance.n=4",
                "instance.p_edge=0.5",
                "algorithm=greedy_commit",
            ]
            peaks.append(run_process([*run, f"replications={count}", f"out={out}"])[1])
    return [
        target(
            f"the driver peaks at {peaks[0]:.0f} MB for 1e7 and {peaks[1]:.0f} MB for 1e8",
            peaks[1] <= 1.2 * peaks[0],
        )
    ]


def small_cells(data: Path) -> list[bool]:
    results, count = [], 10_000
    for kind, axis in (("instances", "instance.p_edge"), ("algorithms", "algorithm.epsilon")):
        values = ",".join(str((i + 1) / count) for i in range(count))
        with tempfile.TemporaryDirectory() as out:
            run = [
                "run",
                "instance=complete",
                "instance.p_edge=0.5",
                "algorithm=matching_cover",
                "algorithm.rounds=1",
            ]
            seconds = run_process([*run, f"{axis}=[{values}]", "replications=10", f"out={out}"])[0]
            files = sum(path.is_file() for path in Path(out).rglob("*"))
        cost = 1000 * seconds / count
        results.append(target(f"10,000 {kind}: {cost:.1f} ms a cell all told, < 10, in {files} files", cost < 10))
    return results


def _driver_cost(instance: Any, count: int, batch_seconds: float) -> tuple[float, float]:
    """The driver's seconds for one batch, and the batch's own.

    The driver's is its CPU time or its time outside `ray.wait`, whichever is more, plus one poll of
    a thousand pending calls.
    """
    with warm_session(workers=1, batch_seconds=batch_seconds) as session:
        import ray

        wait, waited, grid = ray.wait, [], cells(instance, "omniscient", count)

        def timed_wait(*arguments: Any, **options: Any) -> Any:
            start = time.perf_counter()
            result = wait(*arguments, **options)
            waited.append(time.perf_counter() - start if options["timeout"] else 0)
            return result

        # While the driver has only one worker to serve, it mostly idles: that is no cost of a batch.
        with mock.patch("ray.wait", timed_wait), mock.patch.multiple(POOL_MODULE, _POLL=60, _SURVEY=60):
            cpu = time.thread_time()
            busy = max(seconds_for(session, grid) - sum(waited), time.thread_time() - cpu)
        found = [s for path in session.folder.dataset.glob("part-*") for s in segments_of(path.read_bytes())]
        batches = [segment.seconds for segment in found if segment.cell == grid[0].id]
        # The worker holds the only core, so these tasks wait.
        task = ray.remote(num_cpus=1)(lambda: None)
        pending = [task.remote() for _ in range(1000)]
        poll = min(timeit.repeat(lambda: ray.wait(pending, num_returns=1000, timeout=0), number=20, repeat=5)) / 20
    return busy / len(batches) + poll, statistics.median(batches)


def driver(data: Path) -> list[bool]:
    """In a pool of 1,000 a batch lasts 10 s, unless it reaches its limit of rows first."""
    slow, _ = _driver_cost(POOL, 1_000_000, 0.3)
    found = {
        "under 16,384 rows": (slow, 10.0),
        "400-pair pool, omniscient": _driver_cost(POOL, 4_000_000, 10),
        "70-pair pool, omniscient": _driver_cost(SMALL, 40_000_000, 10),
    }
    rows = [
        [name, f"{1000 * cost:.1f}", f"{lasts:.1f}", f"{lasts / cost:,.0f}"] for name, (cost, lasts) in found.items()
    ]
    table(["batch", "driver ms", "batch seconds", "cores fed"], rows)
    return [target(f"{name}: 1,000 cores", lasts / cost >= 1000) for name, (cost, lasts) in found.items()]


if __name__ == "__main__":
    main({section.__name__: section for section in (scaling, memory, small_cells, driver)})
