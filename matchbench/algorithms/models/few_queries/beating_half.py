"""The non-adaptive algorithms that beat one half, by adding a b-matching to a matching cover.

They are Algorithms 1 and 2 of Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a Non-Adaptive
Algorithm" (2017).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.matching.b_matching import maximum_b_matching
from matchbench.algorithms.models.few_queries.formulas import typical_probability
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover


@dataclass(frozen=True)
class BeatingHalf(MatchingCover):
    """Query a maximum b-matching, and a matching cover of the other edges.

    Algorithm 1 (`small_p`) has b = floor(1/p) and Algorithm 2 (`large_p`) has b = 1; `auto` takes
    the first when p <= `p0`. With `rounds=0` the b-matching stands alone, as in section 7.
    """

    variant: Literal["auto", "small_p", "large_p"] = "auto"
    p0: float = 0.1

    _takes_arcs = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.p0 <= 1, f"p0 must be between 0 and 1, not {self.p0}")

    def _guarantee(self, instance: Instance) -> float | None:
        return None if super()._guarantee(instance) is None else 0.5001

    def degree_bound(self, instance: Instance) -> int:
        """The b of the b-matching on this instance. The margins of 1e-9 absorb rounding errors in a p such as 0.1."""
        p = typical_probability(instance)
        is_small = self.variant == "small_p" or (self.variant == "auto" and p <= self.p0 * (1 + 1e-9))
        return math.floor(min(1 / p, instance.n) + 1e-9) if is_small else 1

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        left = instance.p_realised > 0
        first = np.flatnonzero(left)[maximum_b_matching(instance.subgraph(left), self.degree_bound(instance))]
        left[first] = False
        return np.concatenate([first, self._cover(instance, left, None, rng)])
