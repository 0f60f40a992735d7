"""Random plans that are drawn and scored in compiled code, so that a fresh one costs no call from Python."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Outcome, Replicator, Streams
from matchbench.algorithms.core.realisation import realised_edges
from matchbench.algorithms.core.streams import draw, fresh_key
from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, pasted
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator
from matchbench.algorithms.models.few_queries.budgets import limit_of
from matchbench.algorithms.models.few_queries.capped import CappedPlan
from matchbench.algorithms.models.few_queries.referee import AnySimulator


class Sheet(NamedTuple):
    """The workspace in which plans are made and scored. The plan so far is `plan[:state.size]`, drawn from `state.key`.

    `state.row` is the next row of `alg` and `queries` to fill, and `state.end` the row at which the plan's block ends.
    """

    graph: Graph
    matcher: Matcher
    last: Array
    plan: Array
    chosen: Array
    degree: Array
    state: Records
    alg: Array
    queries: Array


@helper
def offer(sheet: Sheet, edge: int) -> None:
    """Add the edge to the plan, if it is new and fits under the caps."""
    state = sheet.state[0]
    u, v = sheet.graph.u[edge], sheet.graph.v[edge]
    if not sheet.chosen[edge] and state.size < state.total and max(sheet.degree[u], sheet.degree[v]) < state.cap:
        sheet.chosen[edge] = True
        sheet.plan[state.size] = edge
        state.size += 1
        sheet.degree[u] += 1
        sheet.degree[v] += 1
        state.max_degree = max(state.max_degree, sheet.degree[u], sheet.degree[v])


@pasted
def next_plan(sheet: Sheet) -> bool:
    """Score the plan just made on its block of replications, and start the next if there is one."""
    state = sheet.state[0]
    graph = sheet.graph
    matcher = sheet.matcher
    plan = sheet.plan[: state.size]
    while state.row < min(state.end, len(sheet.alg)):
        sample = draw(state.world, state.first + state.row)
        count = realised_edges(graph, sample, plan, sheet.last, matcher.edges)
        sheet.alg[state.row] = matched_weight(matcher, match(matcher, count, FIXED_TIES))
        sheet.queries[state.row] = state.size
        state.row += 1
    for edge in plan:
        sheet.chosen[edge] = False
        sheet.degree[graph.u[edge]] = 0
        sheet.degree[graph.v[edge]] = 0
    block = (state.first + state.row) // state.block
    state.size = 0
    state.key = draw(state.coins, block)
    state.end = (block + 1) * state.block - state.first
    return state.row < len(sheet.alg)


@dataclass(frozen=True, kw_only=True)
class CompiledPlan(CappedPlan):
    """The base of random plans that are made in compiled code. On a pool of arcs they are made in Python."""

    def _make_plans(self, simulator: Simulator, sheet: Sheet) -> None:
        """Loop over `next_plan(sheet)`, and `offer` each plan's edges in order of choice."""
        raise NotImplementedError

    @property
    def _uses_numpy(self) -> bool:
        return False

    def _filled_sheet(self, simulator: Simulator, streams: Streams, first: int, count: int) -> Sheet:
        instance = simulator.instance
        counters = dict.fromkeys(("first", "block", "cap", "total", "row", "end", "size", "max_degree"), "i8")
        state = records(1, world="u8", coins="u8", key="u8", **counters)
        state["world"] = streams.world
        state["coins"] = streams.coins
        state["first"] = first
        state["block"] = self._block(instance)
        state["cap"] = limit_of(self.max_degree, instance)
        state["total"] = limit_of(self.total, instance)
        sheet = Sheet(
            graph=simulator.graph,
            matcher=simulator.matcher,
            last=simulator.last,
            plan=np.zeros(instance.m, np.uint32),
            chosen=np.zeros(instance.m, np.bool_),
            degree=np.zeros(instance.n, np.int64),
            state=state,
            alg=np.zeros(count),
            queries=np.zeros(count, np.int64),
        )
        self._make_plans(simulator, sheet)
        return sheet

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        """One plan for a caller in Python, from a batch of one replication whose score is thrown away."""
        key = fresh_key(rng)
        uncapped = replace(self, max_degree=None, total=None)
        sheet = uncapped._filled_sheet(shared_simulator(instance), Streams(world=~key, coins=key), 0, 1)
        return sheet.plan[: sheet.queries[0]].astype(np.int64)

    def _replicator(self, simulator: AnySimulator, streams: Streams) -> Replicator:
        if not isinstance(simulator, Simulator):
            return super()._replicator(simulator, streams)

        def replicate(first: int, opt: Array) -> Outcome:
            sheet = self._filled_sheet(simulator, streams, first, len(opt))
            return Outcome(sheet.alg, sheet.queries, int(sheet.state["max_degree"][0]))

        return replicate
