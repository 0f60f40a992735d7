"""Each patient's chance of a transplant."""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import advance
from matchbench.algorithms.core.streams import stream_key
from matchbench.algorithms.kernels.exchange.simulator import shared_pool

_WORK, _LEAST_SAMPLES, _MOST_SAMPLES = 2_000_000, 100, 10_000


def chances(instance: Instance, arcs: list[int], seed: int) -> tuple[list[float], int]:
    """If these arcs are tested, and equally good exchanges are chosen at random. Also the number of samples."""
    pool, key, received = shared_pool(instance), stream_key("chances", seed), np.zeros(instance.n)
    among = pool.of_use(np.array(arcs, np.int64))
    samples = min(_LEAST_SAMPLES + _WORK // (1 + len(among)), _MOST_SAMPLES)
    for number in range(samples):
        received[instance.v[pool.best(pool.realised(among, key, number, random_ties=True))]] += 1
        advance(number / samples)
    return (received / samples).tolist(), samples
