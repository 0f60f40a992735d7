"""Pools of arcs: the optimum beside HiGHS, and the planner beside the simple ways to plan."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import calibrated, main, rate, run_process, table, target, timed_run

import matchbench as mb
from matchbench.algorithms.core.protocol import Streams
from matchbench.algorithms.kernels.exchange.programs import ExchangeProgram
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator

PUBLIC = {
    "00036-00000011.wmd": 0.5,
    "uk-150-v1.json": 0.5,
    "MD-00001-00000100.wmd": 0.3,
    "100-random-weights.input": 0.3,
}
_SIMPLE_PLANS = {"uk-150-v1.json": {2: 13.85, 3: 17.97}, "MD-00001-00000100.wmd": {2: 9.40, 3: 13.23}}
"""The better of repeated failure-aware exchanges and a rounded linear program over samples, from a separate program."""


def _public(data: Path, name: str) -> mb.Instance:
    return mb.load_instance(data / "kidney" / name, max_chain=3, p_arc=PUBLIC[name], weighted="weights" in name)


def _highs_rate(pool: mb.Instance, seconds: float) -> float:
    """Each sample is a new integer program. Only the solver's run is timed, and it must agree with ours."""
    simulator = PoolSimulator(pool)
    key = Streams.of(0, pool).world
    spent = 0.0
    count = 0
    while spent < seconds or count < 4:
        program = ExchangeProgram(pool, simulator.realised(simulator.pool.useful, key, count)).program.assembled()
        columns = np.arange(len(program.value))
        solver = program.solver(columns)
        start = time.perf_counter()
        solver.run()
        spent += time.perf_counter() - start
        theirs = program.run(solver, columns).value * program.unit
        if abs(theirs - simulator.optimum_among(simulator.pool.useful, key, count, 1)[0]) > 1e-6:
            raise SystemExit(f"HiGHS disagrees on replication {count} of {pool}")
        count += 1
    return count / spent


def exchanges(data: Path) -> list[bool]:
    pools = {f"{x}, p {p}": _public(data, x) for x, p in PUBLIC.items() if (data / "kidney" / x).exists()}
    pools["Saidman, 256 pairs and 12 altruists, p 0.3"] = mb.load_instance(
        "saidman", n=256, altruists=12, max_chain=3, p_arc=0.3
    )
    rows = []
    gains = []
    for name, pool in pools.items():
        count = calibrated(pool, "omniscient", 2.0)
        ours = count / timed_run(pool, "omniscient", count)[0]
        theirs = _highs_rate(pool, 3.0)
        gains.append(ours / theirs)
        rows.append([name, rate(theirs), rate(ours), f"{ours / theirs:.0f}"])
    table(["caps 3 and 3", "HiGHS", "matchbench", "times HiGHS"], rows)
    return [
        target(
            f"geometric mean {statistics.geometric_mean(gains):.0f} times HiGHS >= 10",
            statistics.geometric_mean(gains) >= 10,
        )
    ]


def large_exchange(data: Path) -> list[bool]:
    """Patients are as hard to match as in real pools: most are compatible with one donor in a hundred."""
    rng = np.random.default_rng(0)
    n = 1000
    altruists = 30
    suits = rng.random((n + altruists, n)) < rng.choice([0.01, 0.1], n, p=[0.7, 0.3])
    giver, taker = np.nonzero(suits & ~np.eye(n + altruists, n, dtype=bool))
    with tempfile.TemporaryDirectory() as out:
        pd.DataFrame({"source": giver, "target": taker}).to_csv(f"{out}/arcs.csv", index=False)
        pd.DataFrame({"vertex": range(n + altruists), "altruist": np.arange(n + altruists) >= n}).to_csv(f"{out}/v.csv")
        keys = f"instance.path={out}/arcs.csv instance.vertices={out}/v.csv out={out}/o"
        keys += " instance.max_chain=3 instance.p_arc=0.3"
        peak = run_process(
            f"run instance=file {keys} algorithm=omniscient engine=inline report=false replications=30".split()
        )[1]
        row = pd.read_parquet(f"{out}/o/summary.parquet").iloc[0]
    table(
        ["pairs", "arcs", "E[OPT]", "replications a second", "peak MB"],
        [[n, row.edges, f"{row.opt_mean:.0f}", rate(30 / row.seconds), f"{peak:.0f}"]],
    )
    return []


def plans(data: Path) -> list[bool]:
    rows = []
    results = []
    for name, simple in _SIMPLE_PLANS.items():
        for budget, rival in simple.items():
            pool = _public(data, name)
            start = time.perf_counter()
            tests, scores = mb.plan(pool, budget)
            seconds = time.perf_counter() - start
            by_name = scores.set_index("algorithm").alg_mean
            ours = PoolSimulator(pool).optimum_among(_arcs(pool, tests), np.uint64(1), 0, 200_000).mean()
            figures = (
                by_name.failure_blind,
                by_name.failure_aware,
                by_name.sampling,
                ours,
                scores.upper_bound[0],
                scores.opt_mean[0],
            )
            rows.append([f"{name}, p {PUBLIC[name]}", budget, *(f"{x:.2f}" for x in figures), f"{seconds:.0f}"])
            results.append(
                target(
                    f"{name}, budget {budget}: {ours / rival - 1:.1%} above {rival}, in {seconds:.0f} s",
                    ours >= 1.03 * rival and seconds < 120,
                )
            )
    table(
        ["pool", "budget", "failure_blind", "failure_aware", "sampling", "plan", "bound", "all tested", "seconds"], rows
    )
    return results


def _arcs(pool: mb.Instance, tests: pd.DataFrame) -> np.ndarray:
    donors = pool.exchange.donors
    givers = [donors.name[donor] for donor in donors.of_arc] if donors else [pool.labels[u] for u in pool.u]
    number = {(givers[arc], pool.labels[v]): arc for arc, v in enumerate(pool.v)}
    return np.array([number[ends] for ends in zip(tests.donor if donors else tests.source, tests.target, strict=True)])


if __name__ == "__main__":
    main({section.__name__: section for section in (exchanges, large_exchange, plans)})
