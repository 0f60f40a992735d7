"""A population that is drawn anew for each history, and the bytes that stand for it in an instance's hash.

That hash seeds every history, so none of these bytes may change: a given seed must always give the same results.
Their layout is that of a pool with one swap, and with an arc from an altruist if any come.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from matchbench.algorithms.core.part import random_weights
from matchbench.algorithms.kidney.people import Patients, chance_by_cpra
from matchbench.algorithms.kidney.populations.newcomers import Newcomers


class Synthetic(NamedTuple):
    """A synthetic population, with the settings of `instance.p_arc`, `weighted` and `sensitised_weight`."""

    density: float = 0.0
    """In the uniform population, the probability that two pairs can swap."""
    newcomers: Callable[[int, int, np.random.Generator], Newcomers] | None = None
    """Draws the given numbers of pairs and altruists. It is None for the uniform population."""
    p_arc: float | Literal["cpra"] = 1.0
    """The probability that an arc's test passes."""
    max_score: int = 1
    """Each arc's score is a uniform integer from 1 to this."""
    sensitised_weight: float = 1.0
    """The weight of a highly sensitised patient."""
    score_seed: int | None = None
    """The `instance.seed` under which random scores were asked for, if they were."""

    def sample(self) -> Newcomers | None:
        """A fixed sample of people, which represents the population in hashes and in estimates of size."""
        return self.newcomers(500, 100, np.random.default_rng(0)) if self.newcomers else None

    def graph_content(self, has_altruists: bool) -> bytes:
        count = 2 + has_altruists
        ends = np.array([[0, 1, 2], [1, 0, 0]], np.int32)[:, :count]
        values = np.ones((3, count))
        values[0] = chance_by_cpra(np.zeros(count)) if self.p_arc == "cpra" else self.p_arc
        if self.score_seed is not None:
            values[2] = random_weights(self.score_seed, self.max_score, count)
        return f"{count} {count}".encode() + ends.tobytes() + values.tobytes()

    def content(self, has_altruists: bool, flow: bytes) -> list[bytes]:
        keys = self.density, None, self.p_arc, self.max_score, self.sensitised_weight
        people = [array.astype(float).tobytes() for array in self.sample() or ()]
        return [b"\0\0\1" if has_altruists else b"\0\0", flow, repr(keys).encode(), *people]

    def further_content(self, has_altruists: bool) -> list[bytes]:
        cpra = np.array([0, 0, np.nan][: 2 + has_altruists], float)
        return Patients({"cpra": cpra}, np.ones(len(cpra))).content() if self.newcomers else []
