"""The random choices of a compiled search. `race.state` has the `key` of its stream, and counts the `draws`."""

import math
from typing import Any

from matchbench.algorithms.core.streams import draw, uniform
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.planners.layout import Layout


@helper
def next_key(race: Any) -> Key:
    state = race.state[0]
    state.draws += 1
    return draw(state.key, state.draws)


@helper
def random_share(race: Any) -> float:
    """A uniform number in [0, 1)."""
    return uniform(next_key(race), 0)


@helper
def random_below(race: Any, count: int) -> int:
    """A uniform integer from 0 to `count` - 1."""
    return int(random_share(race) * count)


@helper
def least_gain(race: Any, heat: float) -> float:
    """What a move must gain to be kept, by Metropolis' rule: one that loses x passes with chance exp(-x / `heat`)."""
    return heat * math.log(1 - random_share(race))


@helper
def random_new_test(plan: Layout, race: Any, edges: Array, count: int) -> int:
    """A random one of `edges[:count]` that has not passed already."""
    while True:
        edge = edges[random_below(race, count)]
        if not plan.fixed[edge]:
            return edge
