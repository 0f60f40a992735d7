"""The random numbers of a compiled search. `race.state` holds the `key` of its stream and the number of `draws`."""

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
def random_uniform(race: Any) -> float:
    """A uniform number in [0, 1)."""
    return uniform(next_key(race), 0)


@helper
def random_below(race: Any, count: int) -> int:
    """A uniform integer from 0 to `count` - 1."""
    return int(random_uniform(race) * count)


@helper
def acceptance_threshold(race: Any, temperature: float) -> float:
    """The gain that a move needs in order to be accepted, drawn by the Metropolis rule.

    A move that loses x is accepted with probability exp(-x / `temperature`).
    """
    return temperature * math.log(1 - random_uniform(race))


@helper
def random_new_test(plan: Layout, race: Any, edges: Array, count: int) -> int:
    """A random edge of `edges[:count]` whose test has not passed already."""
    while True:
        edge = edges[random_below(race, count)]
        if not plan.fixed[edge]:
            return edge
