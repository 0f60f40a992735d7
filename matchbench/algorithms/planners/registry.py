"""Choose the planner that suits an instance."""

from collections.abc import Sequence

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.planners.pools.planner import PoolPlanner
from matchbench.algorithms.planners.protocol import Planner
from matchbench.algorithms.planners.swaps.planner import SwapPlanner


def planner_for(instance: Instance, passed: Sequence[int] | Array = ()) -> Planner:
    if instance.exchange:
        return PoolPlanner(instance, passed)
    return SwapPlanner(instance, passed)
