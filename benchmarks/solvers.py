"""Each hand-written solver of exchanges beside HiGHS and beside the other solvers, on problems of the kind it serves.

The solvers take turns on each problem, and must find the same value. Times are CPU times. The last column says how
often a rival chose a different one of the best exchanges: putting it in the solver's place would change those results.
"""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from common import main, table, target, timed_run

import matchbench as mb
from matchbench.algorithms.kernels.exchange.large import solver
from matchbench.algorithms.kernels.exchange.large.columns import Columns, entries_of, weights_of
from matchbench.algorithms.kernels.exchange.large.network import Network
from matchbench.algorithms.kernels.exchange.listed import packing
from matchbench.algorithms.kernels.exchange.listed.candidates import list_candidates
from matchbench.algorithms.kernels.exchange.programs import ExchangeProgram
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.structures import sum_along
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.kernels.lexicographic import best_in_order

ROUNDS = 2
_HEADERS = ["workload", "problems", "ms each", "rival", "rival's ms each", "rival's time / ours", "chose otherwise"]
_MARKET = {"population": "uk", "horizon": 24, "max_cycle": 3, "max_chain": 2, "altruist_rate": 0.5, "p_arc": 0.7}

Solver = Callable[[Any], np.ndarray]
"""From a problem to the numbers of the arcs, or of the candidates, that are chosen."""


def _compare(
    workload: str, problems: Sequence[Any], solvers: dict[str, Solver], value_of: Callable[[Any, np.ndarray], Any]
) -> list[list[Any]]:
    """A row of the table for each solver after the first, which is ours. Each problem counts with its best time."""
    seconds = np.full((len(solvers), len(problems)), np.inf)
    differs = np.zeros(seconds.shape, np.bool_)
    # The first turn also compiles, so it is never the fastest.
    for _ in range(ROUNDS):
        for number, problem in enumerate(problems):
            chosen = []
            for place, (name, solve) in enumerate(solvers.items()):
                start = time.process_time()
                chosen.append(solve(problem))
                seconds[place, number] = min(seconds[place, number], time.process_time() - start)
                differs[place, number] = set(chosen[place].tolist()) != set(chosen[0].tolist())
                if not np.allclose(value_of(problem, chosen[place]), value_of(problem, chosen[0]), rtol=1e-8, atol=0):
                    raise SystemExit(f"{name} finds another value on problem {number} of {workload}")
    ms = 1000 * seconds.mean(axis=1)
    return [
        [workload, len(problems), f"{ms[0]:.3g}", name, f"{ms[k]:.4g}", f"{ms[k] / ms[0]:.1f}", differs[k].sum()]
        for k, name in enumerate(solvers)
        if k > 0
    ]


def _report(name: str, rows: list[list[Any]]) -> list[bool]:
    table(_HEADERS, rows)
    least = min(float(row[5]) for row in rows if row[3] == "HiGHS")
    return [target(f"{name} is at least {least} times as fast as HiGHS, which is more than 1", least > 1)]


def _realisations(n: int, weighted: bool, p_arc: float, count: int) -> tuple[PoolSimulator, list[np.ndarray]]:
    """A Saidman pool with an altruist for every 20 pairs and caps of 3, and the arcs of some realisations of it."""
    pool = mb.load_instance("saidman", n=n, altruists=n // 20, max_chain=3, p_arc=p_arc, weighted=weighted)
    simulator = PoolSimulator(pool)
    return simulator, [simulator.realised(survey(pool).useful, np.uint64(1), number) for number in range(count)]


def _workload(n: int, weighted: bool) -> str:
    return f"{n} pairs, {'weighted' if weighted else 'unweighted'}"


def _by_listing(pool: mb.Instance, arcs: np.ndarray) -> np.ndarray:
    """The best exchange by the solver of `listed`, for which every cycle and chain must be listed first."""
    part = pool.subgraph(arcs)
    rows = list_candidates(part).arcs
    altruists = np.where(part.exchange.altruist[part.u[rows[:, 0]]], part.u[rows[:, 0]], -1)
    members = np.column_stack([np.append(part.v, -1)[rows], altruists])
    chosen = rows[packing.best_packing(members, [sum_along(rows, part.weight)])]
    return arcs[chosen[chosen >= 0]]


def _small_rows(n: int, weighted: bool, count: int) -> list[list[Any]]:
    simulator, problems = _realisations(n, weighted, 0.3, count)
    pool = simulator.instance
    solvers: dict[str, Solver] = {
        "small": simulator.best,
        "HiGHS": lambda arcs: ExchangeProgram(pool, arcs).solve()[0],
        "large": lambda arcs: solver.best_exchange(pool, arcs),
        "listed": lambda arcs: _by_listing(pool, arcs),
    }
    return _compare(_workload(n, weighted), problems, solvers, lambda _, arcs: pool.weight[arcs].sum())


def small(data: Path) -> list[bool]:
    """The primal simplex method, on the realisations that a replication solves. Arcs exist with probability 0.3."""
    sizes = ((40, 50), (100, 12))
    rows = [row for n, count in sizes for weighted in (False, True) for row in _small_rows(n, weighted, count)]
    return _report("small", rows)


def _large_rows(weighted: bool) -> list[list[Any]]:
    simulator, problems = _realisations(250, weighted, 0.5, 2)
    pool = simulator.instance
    solvers: dict[str, Solver] = {
        "large": lambda arcs: solver.best_exchange(pool, arcs),
        "HiGHS": lambda arcs: ExchangeProgram(pool, arcs).solve()[0],
    }
    return _compare(_workload(250, weighted), problems, solvers, lambda _, arcs: pool.weight[arcs].sum())


def large(data: Path) -> list[bool]:
    """All stages of column generation, on realisations too large for `small`. Arcs exist with probability 0.5."""
    return _report("large", _large_rows(weighted=False) + _large_rows(weighted=True))


def _partition_by_listed(network: Network, price: np.ndarray, columns: Columns, *limits: float) -> np.ndarray:
    column, node, _ = entries_of(network, columns)
    order = np.argsort(column, kind="stable")
    place = np.arange(len(column)) - np.searchsorted(column[order], column[order])
    members = np.full((columns.size, 4), -1)
    members[column[order], place] = node[order]
    return packing.best_packing(members, [weights_of(network, columns)])


def dual_simplex(data: Path) -> list[bool]:
    """The whole of `large`, with only its branch and bound replaced. Weighted pools are those that reach that stage."""
    simulator, problems = _realisations(200, True, 0.5, 2)
    pool = simulator.instance

    def searching_by(search: Callable[..., Any]) -> Solver:
        def solve(arcs: np.ndarray) -> np.ndarray:
            with mock.patch.object(solver, "best_partition", search):
                return solver.best_exchange(pool, arcs)

        return solve

    # A search that gives up at once leaves its columns to HiGHS.
    searches = {"dual simplex": solver.best_partition, "HiGHS": lambda *_: None, "listed": _partition_by_listed}
    solvers = {name: searching_by(search) for name, search in searches.items()}
    rows = _compare(_workload(200, True), problems, solvers, lambda _, arcs: pool.weight[arcs].sum())
    return _report("the dual simplex method", rows)


def _listed_rows(objective: str) -> list[list[Any]]:
    """The problems are those that a market hands to the solver, apart from its hindsight optimum."""
    market = mb.load_instance("market", **_MARKET)
    with mock.patch.object(packing, "_by_components", wraps=packing._by_components) as spy:
        timed_run(market, {"name": "match_runs", "objective": objective}, 4)
    problems = [call.args[:2] for call in spy.call_args_list if call.args[2] is None]

    def by_highs(problem: Any) -> np.ndarray:
        members, values = problem
        return np.flatnonzero(best_in_order(packing.program_of(members, values[0]), values, to_all_digits=False))

    solvers: dict[str, Solver] = {"listed": lambda problem: packing.best_packing(*problem), "HiGHS": by_highs}
    return _compare(objective, problems, solvers, lambda problem, chosen: [x[chosen].sum() for x in problem[1]])


def listed(data: Path) -> list[bool]:
    """The lexicographic simplex method, on the match runs of a market of the `uk` population, by two objectives."""
    return _report("listed", _listed_rows("transplants") + _listed_rows("uk"))


if __name__ == "__main__":
    main({section.__name__: section for section in (small, large, dual_simplex, listed)})
