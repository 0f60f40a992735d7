"""Online replications beside SciPy's maximum matching alone."""

import statistics
import time
from pathlib import Path

import numpy as np
from common import calibrated, main, rate, table, target, timed_run
from scipy.sparse import csgraph, csr_array

import matchbench as mb
from matchbench.algorithms.core.protocol import Streams
from matchbench.algorithms.models.online.optimum import OnlineWorld

_SAMPLES = 500


def online(data: Path) -> list[bool]:
    path = data / "networks/socfb-Caltech36.txt"
    source = path if path.exists() else {"name": "random_bipartite", "n": 700, "density": 0.034}
    instance = mb.load_instance(source, bipartite=True, arrivals="iid")
    world = OnlineWorld(instance)
    key = Streams.of(0, instance).world
    links = csr_array((np.ones(instance.m, np.bool_), (instance.u, instance.v)), (instance.n, instance.n))
    matrix = links[:, ~instance.left]
    graphs = [matrix[row] for row in world.arrivals(key, 0, _SAMPLES)]
    count = calibrated(instance, "online_ranking", 2)
    rounds = []
    for _ in range(3):
        start = time.perf_counter()
        matchings = [csgraph.maximum_bipartite_matching(graph) for graph in graphs]
        theirs = _SAMPLES / (time.perf_counter() - start)
        ours = count / timed_run(instance, "online_ranking", count)[0]
        rounds.append((ours / theirs, theirs, ours))
    if [(matching >= 0).sum() for matching in matchings] != world.optimum(key, 0, _SAMPLES).tolist():
        raise SystemExit("SciPy disagrees")
    gain, theirs, ours = statistics.median_low(rounds)
    name = path.name if path.exists() else "a random graph of Caltech36's size"
    table(["iid arrivals", "SciPy", "matchbench", "times SciPy"], [[name, rate(theirs), rate(ours), f"{gain:.1f}"]])
    return [target(f"online_ranking and OPT are {gain:.1f} times as fast as SciPy's OPT, >= 5", gain >= 5)]


if __name__ == "__main__":
    main({"online": online})
