"""The work that `releases.py` times. It uses only the public names of both versions, and prints one line of JSON.

Usage: users_work.py algorithm NAME REPLICATIONS, or users_work.py pool|small_pool KEYS_AS_JSON REPLICATIONS.
"""

import hashlib
import json
import resource
import sys
import tempfile
import time
from typing import Any

import numba
import numpy as np
import pandas as pd

import matchbench as mb

_SECONDS_OF_REPEATS = 5


def probe_all(game: Any, m: int) -> None:
    for edge in range(m):
        if mb.can_probe(game, edge):
            mb.probe(game, edge)


def probe_in_order(game: Any, order: np.ndarray) -> None:
    for edge in order:
        if mb.can_probe(game, edge):
            mb.probe(game, edge)


def take_all(game: Any, m: int) -> None:
    while mb.next_day(game):
        for edge in range(m):
            if mb.can_take(game, edge):
                mb.take(game, edge)


def assign_first(game: Any, m: int) -> None:
    while mb.next_arrival(game) >= 0:
        for edge in range(m):
            if mb.can_assign(game, edge):
                mb.assign(game, edge)


def query_all(game: Any, m: int) -> None:
    for edge in range(m):
        mb.query(game, edge)


POOL = {"name": "saidman", "p_edge": 0.3}
ALGORITHMS = {
    "commit": (mb.CommitAlgorithm, probe_all, POOL),
    "commit, over a NumPy array": (mb.CommitAlgorithm, probe_in_order, POOL),
    "evolving": (mb.EvolvingAlgorithm, take_all, {"name": "saidman", "lifetimes": "uniform"}),
    "online": (mb.OnlineAlgorithm, assign_first, {"name": "random_bipartite", "arrivals": "iid"}),
    "adaptive queries": (mb.QueryAlgorithm, query_all, POOL),
}


def _run(instance: Any, algorithm: Any, replications: int) -> dict[str, Any]:
    """The seconds of the replications alone and of the whole call, and the rows."""
    with tempfile.TemporaryDirectory() as out:
        options = {"engine": "inline", "out": out, "report": False, "weighted": instance.weighted}
        start = time.perf_counter()
        row = mb.run(instance, algorithm, replications=replications, **options).iloc[0]
        seconds = time.perf_counter() - start
        rows = pd.read_parquet(f"{out}/replications").sort_values("replication")[["alg", "opt", "queries"]]
    digest = hashlib.sha256(rows.to_numpy(float).tobytes()).hexdigest()
    return {"playing": row.seconds, "seconds": seconds, "rows": digest, "mean": row.opt_mean}


def _fastest_run(instance: Any, algorithm: Any, replications: int) -> dict[str, Any]:
    """Repeat for a fixed time. A few runs of a fast version can all fall in one slow spell of the machine."""
    _run(instance, algorithm, 1)
    end = time.perf_counter() + _SECONDS_OF_REPEATS
    runs = []
    while time.perf_counter() < end:
        runs.append(_run(instance, algorithm, replications))
    return min(runs, key=lambda run: run["playing"])


def time_algorithm(name: str, replications: int) -> dict[str, Any]:
    base, function, keys = ALGORITHMS[name.removeprefix("compiled ")]

    class Mine(base):
        code_version = 1
        play = staticmethod(numba.njit(function) if name.startswith("compiled ") else function)

        def prepare(self, instance: mb.Instance) -> Any:
            return np.argsort(-instance.p_edge) if function is probe_in_order else instance.m

    instance = mb.load_instance(keys)
    instance.notes = ()
    return _fastest_run(instance, Mine, replications)


def _pool(keys: dict[str, Any]) -> mb.Instance:
    """With `around`, the weights are whole numbers within 8 of it."""
    around = keys.pop("around", None)
    pool = mb.load_instance(keys)
    if around:
        pool = pool.replace(weight=around + np.random.default_rng(0).integers(-8, 9, pool.m))
    pool.notes = ()
    return pool


def time_pool(text: str, replications: int) -> dict[str, Any]:
    # Small pools, one easy and one hard, load the kernels first.
    _run(_pool({"name": "saidman", "n": 20, "max_cycle": 3}), "omniscient", 1)
    _run(_pool({"name": "complete", "n": 31, "max_cycle": 3, "weighted": True}), "omniscient", 1)
    pool = _pool(json.loads(text))
    try:
        result = _run(pool, "omniscient", replications)
    except mb.InputError:
        return {}
    return result | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def time_small_pool(text: str, replications: int) -> dict[str, Any]:
    return _fastest_run(_pool(json.loads(text)), "omniscient", replications)


if __name__ == "__main__":
    kind, what, count = sys.argv[1:]
    timer = {"algorithm": time_algorithm, "pool": time_pool, "small_pool": time_small_pool}[kind]
    print(json.dumps(timer(what, int(count))))
