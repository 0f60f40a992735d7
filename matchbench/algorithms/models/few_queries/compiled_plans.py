"""Random plans that are drawn in compiled code, many in one call, so that a new plan costs no call from Python.

The simulator scores them in a separate call. A loop that did both would have to compile its own copy of the matcher.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Outcome, Replicator, Streams, joined
from matchbench.algorithms.core.streams import draw, fresh_key
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator
from matchbench.algorithms.models.few_queries.budgets import limit_of
from matchbench.algorithms.models.few_queries.capped import CappedPlan
from matchbench.algorithms.models.few_queries.referee import AnySimulator

_SPARE_CAPACITY = 1 << 16
"""The extra edges that a buffer can hold, so that many plans of a small instance fit into one."""


class PlanBuffer(NamedTuple):
    """The workspace in which plans are built, one after another."""

    graph: Graph
    """The instance's arrays."""
    edges: Array
    """The edges of all the plans so far, concatenated."""
    spans: Array
    """For each replication, the start and the stop of its plan in `edges`."""
    chosen: Array
    """Whether each edge is in the current plan."""
    degree: Array
    """Each vertex's degree in the current plan."""
    state: Records
    """One record of counters.

    The current plan is `edges[start:stop]`, and is drawn from the random `key`. `row` is the next row of `spans` to
    fill, and `end` is the row at which the current plan's block of replications ends.
    """


@helper
def offer(buffer: PlanBuffer, edge: int) -> None:
    """Add the edge to the plan, if it is new and fits under the caps."""
    state = buffer.state[0]
    u, v = buffer.graph.u[edge], buffer.graph.v[edge]
    size = state.stop - state.start
    if not buffer.chosen[edge] and size < state.total and max(buffer.degree[u], buffer.degree[v]) < state.cap:
        buffer.chosen[edge] = True
        buffer.edges[state.stop] = edge
        state.stop += 1
        buffer.degree[u] += 1
        buffer.degree[v] += 1
        state.max_degree = max(state.max_degree, buffer.degree[u], buffer.degree[v])


@helper
def next_plan(buffer: PlanBuffer) -> bool:
    """Assign the finished plan to its block of replications, and start the next one.

    Returns False if no more plans are needed, or if another might not fit into the buffer.
    """
    state = buffer.state[0]
    graph = buffer.graph
    while state.row < min(state.end, len(buffer.spans)):
        buffer.spans[state.row, 0] = state.start
        buffer.spans[state.row, 1] = state.stop
        state.row += 1
    for edge in buffer.edges[state.start : state.stop]:
        buffer.chosen[edge] = False
        buffer.degree[graph.u[edge]] = 0
        buffer.degree[graph.v[edge]] = 0
    block = (state.first + state.row) // state.block
    state.start = state.stop
    state.key = draw(state.coins, block)
    state.end = (block + 1) * state.block - state.first
    return state.row < len(buffer.spans) and state.start + len(graph.u) <= len(buffer.edges)


@dataclass(frozen=True, kw_only=True)
class CompiledPlan(CappedPlan):
    """The base of random plans that are made in compiled code. On a pool of arcs they are made in Python."""

    def _make_plans(self, simulator: Simulator, buffer: PlanBuffer) -> None:
        """Loop while `next_plan(buffer)` is true, and `offer` each plan's edges in order of priority."""
        raise NotImplementedError

    @property
    def _uses_numpy(self) -> bool:
        return False

    def _filled_buffer(self, simulator: Simulator, coins: Key, first: int, count: int) -> PlanBuffer:
        """Draw the plans of `count` replications from `first` on, or as many as fit. `spans` has a row for each."""
        instance = simulator.instance
        counters = dict.fromkeys(("first", "block", "cap", "total", "row", "end", "start", "stop", "max_degree"), "i8")
        state = records(1, coins="u8", key="u8", **counters)
        state["coins"] = coins
        state["first"] = first
        state["block"] = self._block(instance)
        state["cap"] = limit_of(self.max_degree, instance)
        state["total"] = limit_of(self.total, instance)
        buffer = PlanBuffer(
            graph=simulator.graph,
            edges=np.empty(2 * instance.m + _SPARE_CAPACITY, np.uint32),
            spans=np.empty((count, 2), np.int64),
            chosen=np.zeros(instance.m, np.bool_),
            degree=np.zeros(instance.n, np.int64),
            state=state,
        )
        self._make_plans(simulator, buffer)
        return buffer._replace(spans=buffer.spans[: state["row"][0]])

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        uncapped = replace(self, max_degree=None, total=None)
        buffer = uncapped._filled_buffer(shared_simulator(instance), fresh_key(rng), 0, 1)
        start, stop = buffer.spans[0]
        return buffer.edges[start:stop].astype(np.int64)

    def _replicator(self, simulator: AnySimulator, streams: Streams) -> Replicator:
        if not isinstance(simulator, Simulator):
            return super()._replicator(simulator, streams)

        def replicate(first: int, opt: Array) -> Outcome:
            parts = []
            done = 0
            while done < len(opt):
                buffer = self._filled_buffer(simulator, streams.coins, first + done, len(opt) - done)
                alg = simulator.optimum_in_spans(buffer.edges, buffer.spans, streams.world, first + done)
                queries = buffer.spans[:, 1] - buffer.spans[:, 0]
                parts.append(Outcome(alg, queries, int(buffer.state["max_degree"][0])))
                done += len(alg)
            return joined(parts)

        return replicate
