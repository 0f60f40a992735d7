"""`make bench-scale`: what the driver costs in large grids and large pools."""

import io
import json
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd
from common import ROOT, main, table, target
from simulated_pool import Load, SimulatedLink, Usage
from versions import THIRD_RELEASE, medians_in_turns, python, trees

import matchbench as mb
from matchbench.harness import cli
from matchbench.harness.store.parts import Rows

GRAPHS = ["instance=gnp", "instance.n=20", "instance.p_edge=0.5", "algorithm=[sampling,ranking]"]
POOL = ["instance=saidman", "instance.n=70", "instance.p_edge=0.3", "algorithm=sampling"]
_SIMULATED_SECONDS = 60
_TURNS = 5


def measured(arguments: Sequence[str], tree: Path = ROOT) -> dict[str, float]:
    _, printed = python(tree, [str(ROOT / "benchmarks" / "measured_run.py"), "run", *arguments])
    return json.loads(printed.splitlines()[-1])


def seeds(cells: int) -> list[str]:
    return [*GRAPHS, f"instance.seed=[range(0,{cells // 2})]"]


def _warm_up(arguments: Sequence[str], tree: Path = ROOT) -> None:
    with tempfile.TemporaryDirectory() as out:
        measured([*arguments, f"out={out}"], tree)


def grid(data: Path) -> list[bool]:
    """Time the whole command, with its imports and its report. The versions resume in turn, and medians count."""
    first = []
    commands = {}
    with tempfile.TemporaryDirectory() as out:
        for name, tree in trees(THIRD_RELEASE).items():
            _warm_up(seeds(2), tree)
            run = [*seeds(10_000), "replications=1000", f"out={out}/{name}"]
            first.append(measured(run, tree)["first"])
            # `measured` loads the scheduler early, and with it pandas, which the command itself does without.
            commands[tree] = ["run", *run]
        resumed = medians_in_turns(commands, _TURNS)
    return [
        target(f"{name}: {old:.1f} s then, {new:.1f} s now, {old / new:.1f} times as soon, >= 5", old >= 5 * new)
        for name, (old, new) in {"the first batch": first, "resuming": resumed}.items()
    ]


def large_grid(data: Path) -> list[bool]:
    _warm_up(seeds(2))
    found = {}
    for cells in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as out:
            run = [*seeds(cells), "replications=1000", "engine.workers=2", f"out={out}"]
            found[cells] = measured(run)
    rows = [[f"{cells:,}", *(f"{x[key]:,.1f}" for key in ("cpu", "others", "megabytes"))] for cells, x in found.items()]
    table(["cells", "driver's CPU seconds", "all other CPU seconds", "driver's MB"], rows)
    small, large = (x["cpu"] - x["imports"] for x in found.values())
    peak = found[100_000]["megabytes"]
    return [
        target(f"ten times the cells take the driver {large / small:.1f} times as long, <= 12", large <= 12 * small),
        target(f"it peaks at {peak:,.0f} MB, < 2,000", peak < 2000),
    ]


def draws(data: Path) -> list[bool]:
    """The driver's share of the CPU time, without its imports. Its memory should not grow with the graphs."""
    family = ["instance=saidman", "instance.p_edge=0.3", "algorithm=sampling", "engine.workers=2"]
    _warm_up(family)
    results = []
    for pairs, count in ((70, 1000), (400, 1000), (1000, 2000)):
        with tempfile.TemporaryDirectory() as out:
            found = measured([*family, f"instance.n={pairs}", f"instance.draws={count}", f"out={out}"])
        own = found["cpu"] - found["imports"]
        share = own / (own + found["others"])
        figures = f"{own:.1f} s and {found['megabytes']:.0f} MB, {share:.1%} of the CPU"
        results.append(target(f"{count:,} draws of {pairs:,} pairs: the driver takes {figures}, < 10%", share < 0.1))
    return results


@cache
def _real_rows() -> Rows:
    with tempfile.TemporaryDirectory() as out:
        mb.run(
            {"name": "saidman", "n": 70},
            "sampling",
            p_edge=0.3,
            replications=1 << 16,
            engine="inline",
            out=out,
            report=False,
        )
        rows = pd.read_parquet(Path(out, "replications"))
    return Rows(*(rows[name].to_numpy() for name in Rows._fields))


def simulated(arguments: Sequence[str], workers: int, seconds: float) -> tuple[Usage, float]:
    """How busy the pool was, and the share of one core that the driver used meanwhile."""
    link = SimulatedLink(Load(workers, seconds, _real_rows()))
    said = io.StringIO()
    with (
        tempfile.TemporaryDirectory() as out,
        mock.patch("matchbench.harness.engine.ray_engine.connect", return_value=link),
        redirect_stdout(said),
        redirect_stderr(said),
    ):
        cpu = time.process_time()
        began = time.monotonic()
        code = cli.main([*arguments, "engine.address=simulated:1", f"out={out}"])
        share = (time.process_time() - cpu) / (time.monotonic() - began)
    if code:
        raise SystemExit(said.getvalue())
    return link.usage(), share


def _pool_row(workers: int, cells: int, seconds: float, store: str) -> tuple[list[Any], float]:
    replications = int(workers * _SIMULATED_SECONDS / seconds / cells)
    graphs = POOL if cells == 1 else seeds(cells)
    run = ["run", *graphs, f"replications={replications}", f"store={store}", "report=false"]
    usage, share = simulated(run, workers, seconds)
    rates = f"{usage.jobs / usage.seconds:,.0f}", f"{usage.megabytes / usage.seconds:,.1f}"
    row = [f"{workers:,}", f"{cells:,}", f"{seconds * 1e6:,.0f}", store, f"{usage.busy:.1%}", f"{share:.0%}", *rates]
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row, usage.busy


def _pools(cases: Sequence[tuple[int, int, float, str]]) -> list[float]:
    rows, busy = zip(*(_pool_row(*case) for case in cases), strict=True)
    table(
        ["workers", "cells", "µs a replication", "store", "busy", "driver's CPU", "jobs a second", "MB a second"], rows
    )
    return list(busy)


def thousand_workers(data: Path) -> list[bool]:
    loads = ((1, 1e-5), (1, 1e-3), (10_000, 1e-4))
    busy = _pools([(1000, *load, store) for load in loads for store in ("replications", "summary")])
    return [target(f"1,000 simulated workers are at least {min(busy):.1%} busy, >= 90%", min(busy) >= 0.9)]


def limits(data: Path) -> list[bool]:
    """The loads at which one driver cannot keep a simulated pool busy."""
    larger = [(4000, 1, 1e-4, "replications"), (16_000, 1, 1e-4, "summary")]
    _pools([*larger, (1000, 1, 2e-6, "replications"), (1000, 100_000, 1e-4, "summary")])
    return []


def search(data: Path) -> list[bool]:
    """How busy a search keeps a simulated pool, if each round of a chain and each final check takes about 10 s."""
    keys = ["model=commit", "vertices=4", "steps=1", "chains=1000"]
    usage, _ = simulated(["search", *keys], 250, 10.0)
    return [target(f"1,000 chains keep 250 simulated workers {usage.busy:.1%} busy, >= 90%", usage.busy >= 0.9)]


if __name__ == "__main__":
    main({section.__name__: section for section in (grid, large_grid, draws, thousand_workers, limits, search)})
