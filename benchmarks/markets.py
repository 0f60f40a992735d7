"""The market model: its speed beside kep_solver's simulation, its growth with the horizon, and its coverage."""

import statistics
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import kep_histories
import numpy as np
from common import ROOT, rate, table, target

from matchbench.algorithms.core.protocol import Streams, joined
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.intervals import Limits, estimate
from matchbench.harness.statistics.measures import measure_limits
from matchbench.harness.store.tally import Tally

HISTORIES = 10
ROUNDS = 7
_SMALL = {"name": "market", "arrival_rate": 5, "mean_stay": 2, "horizon": 8, "warm_up": 2}
_POOL = {"population": str(ROOT / "examples/arcs.csv"), "vertices": str(ROOT / "examples/pairs.csv"), "max_chain": 2}
CASES = {
    "swaps, greedy": (_SMALL | {"density": 0.2}, {"name": "market_greedy"}),
    "rare losses, patient": (_SMALL | {"density": 0.9, "stays": "constant"}, {"name": "market_patient"}),
    "`uk`, weights, match runs": (
        _SMALL | {"population": "uk", "max_cycle": 3, "p_arc": 0.7, "weighted": True},
        {"name": "match_runs", "every": 2},
    ),
    "weights, look-ahead": (_SMALL | {"density": 0.3, "weighted": True}, {"name": "market_lookahead", "samples": 2}),
    "a file's pool, greedy": (_SMALL | _POOL, {"name": "market_greedy"}),
}
SIZES = (10, 100)
_FIGURES = ("loss", "mean_wait", "pool_size")


class _Player:
    """One cell, with no harness round it."""

    def __init__(self, instance: Any, algorithm: Any) -> None:
        (self.cell,) = GridBuilder(Catalogue()).cells([RunSettings(instances=[instance], algorithms=[algorithm])])
        entry = self.cell.entry
        self.streams = Streams.of(0, self.cell.instance)
        self.world = entry.model.world_class(self.cell.instance)(self.cell.instance)
        self.replicate = entry.model.referee(entry.algorithm, self.world, self.streams)

    def play(self, first: int, count: int, with_optimum: bool = True) -> tuple[Any, Any]:
        opt = self.world.optimum(self.streams.world, first, count) if with_optimum else np.zeros(count)
        return opt, self.replicate(first, opt)

    def seconds(self, count: int, with_optimum: bool) -> float:
        """For one history, once all is compiled."""
        self.play(0, count, with_optimum)
        start = time.perf_counter()
        self.play(count, count, with_optimum)
        return (time.perf_counter() - start) / count


def _beside_kep_solver(objective: str, folder: Path) -> list[float]:
    """Seconds for a history: kep_solver's, and ours on its files and on our own population, alone and with OPT."""
    algorithm = {"name": "match_runs", "every": 3, "objective": objective}
    keys = {"name": "market", "horizon": kep_histories.MONTHS, "max_cycle": 3, "weighted": True}
    times = []
    for seed in range(HISTORIES):
        history = kep_histories.draw_history(seed)
        history.writeFileJsonv2(str(folder / f"{seed}.json"), compressed=False)
        start = time.perf_counter()
        kep_histories.simulate(history, objective, "internal")
        theirs = time.perf_counter() - start
        replay = _Player(keys | {"population": str(folder / f"{seed}.json")}, algorithm)
        times.append([theirs, replay.seconds(5, False), replay.seconds(5, True)])
    flow = {"arrival_rate": kep_histories.PAIRS_A_MONTH, "mean_stay": 1 / kep_histories.LEAVING}
    drawn = _Player(keys | flow | {"population": "uk", "p_arc": 1 - kep_histories.FAILING}, algorithm)
    rounds = [[drawn.seconds(20, with_optimum) for with_optimum in (False, True)] for _ in range(ROUNDS)]
    return [*np.mean(times, axis=0), *np.median(rounds, axis=0)]


def _peak_megabytes(player: _Player) -> float:
    tracemalloc.start()
    player.play(99, 1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def _costs(arrival_rate: int, policy: str) -> list[tuple[float, float]]:
    """The seconds and the peak megabytes of one history with OPT, at a horizon of 60 and of 600."""
    keys = {"name": "market", "arrival_rate": arrival_rate, "density": 5 / arrival_rate, "mean_stay": 1}
    short, long = (_Player(keys | {"horizon": horizon}, {"name": policy}) for horizon in (60, 600))
    # The two take turns, so that a busy moment of the machine slows both.
    rounds = [[player.seconds(1, True) for player in (short, long)] for _ in range(ROUNDS)]
    return list(zip(np.median(rounds, axis=0), map(_peak_megabytes, (short, long)), strict=True))


def market(data: Path) -> list[bool]:
    rows = []
    gains = []
    for objective in ("transplants", "score", "uk"):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            theirs, replayed, replayed_with_opt, drawn, drawn_with_opt = _beside_kep_solver(objective, Path(folder))
        gains += [theirs / replayed, theirs / drawn]
        ours = (f"{rate(1 / x)} ({theirs / x:.0f}x)" for x in (replayed, replayed_with_opt, drawn, drawn_with_opt))
        rows.append([f"`{objective}`", rate(1 / theirs), *ours])
    table(["objective", "kep_solver", "its histories", "with OPT", "`population=uk`", "with OPT"], rows)

    rows = []
    growths = []
    for arrival_rate, policy in ((100, "market_greedy"), (100, "match_runs"), (1000, "market_patient")):
        short, long = _costs(arrival_rate, policy)
        growth = [after / before for before, after in zip(short, long, strict=True)]
        growths += growth
        costs = (f"{seconds:.3f} s, {megabytes:.0f} MB" for seconds, megabytes in (short, long))
        rows.append([f"`{policy}`", f"{arrival_rate:,}", *costs, f"{growth[0]:.1f}, {growth[1]:.1f}"])
    table(["policy", "arrival rate", "horizon 60", "horizon 600", "growth in time, memory"], rows)
    return [
        target(
            f"the policy alone runs {min(gains):.0f} times as many histories as kep_solver, >= 10", min(gains) >= 10
        ),
        target(f"ten times the horizon costs at most {max(growths):.1f} times as much, <= 15", max(growths) <= 15),
    ]


def _limits(tally: Tally, cell: Cell) -> dict[str, Limits | None]:
    record = cell.record
    measures = [measure for measure in record.measures if measure.is_column and measure.name in _FIGURES]
    return {"ratio": estimate(tally, record)} | {x.name: measure_limits(tally, record, x) for x in measures}


def coverage(case: tuple[Any, Any], size: int, runs: Iterable[int]) -> dict[str, float]:
    """How often the intervals of `size` histories hold the values of all the runs together."""
    player = _Player(*case)
    played = [player.play(run * size, size) for run in runs]
    optima, outcomes = zip(*played, strict=True)
    truth = _limits(Tally.of(1, 0, np.concatenate(optima), joined(outcomes)), player.cell)
    found = [_limits(Tally.of(1, 0, opt, outcome), player.cell) for opt, outcome in played]
    # A run in which OPT was always 0 gives no ratio, and so no wrong one.
    return {
        name: statistics.fmean(not x[name] or x[name].low <= whole.value <= x[name].high for x in found)
        for name, whole in truth.items()
    }


def coverages(runs: range, pool: Executor) -> dict[tuple[str, int], dict[str, float]]:
    wanted = [(name, size) for name in CASES for size in SIZES]
    found = pool.map(partial(coverage, runs=runs), [CASES[name] for name, _ in wanted], [size for _, size in wanted])
    return dict(zip(wanted, found, strict=True))
