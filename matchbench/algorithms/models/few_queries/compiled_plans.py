"""Random plans that are drawn and scored in compiled code, so that a fresh one costs no call from Python."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.instance import Graph, Instance
from matchbench.algorithms.core.protocol import Outcome, Replicator, Streams
from matchbench.algorithms.core.realisation import realised_edges
from matchbench.algorithms.core.streams import draw, fresh_key
from matchbench.algorithms.jit.arrays import Array, Records, records
from matchbench.algorithms.jit.decorators import helper, subroutine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match, matched_weight
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator
from matchbench.algorithms.models.few_queries.capped import CappedPlan
from matchbench.algorithms.models.few_queries.referee import AnySimulator


class Sheet(NamedTuple):
    """The plan so far is `plan[:state.size]`, drawn from `state.key`. `state.row` is the next row to score."""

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
    state, u, v = sheet.state[0], sheet.graph.u[edge], sheet.graph.v[edge]
    if not sheet.chosen[edge] and state.size < state.total and max(sheet.degree[u], sheet.degree[v]) < state.cap:
        sheet.chosen[edge], sheet.plan[state.size] = True, edge
        state.size += 1
        sheet.degree[u] += 1
        sheet.degree[v] += 1
        state.max_degree = max(state.max_degree, sheet.degree[u], sheet.degree[v])


@subroutine
def next_plan(sheet: Sheet) -> bool:
    """Score the plan just made on its block of replications, and start the next if there is one."""
    state, graph, matcher = sheet.state[0], sheet.graph, sheet.matcher
    plan = sheet.plan[: state.size]
    while state.row < min(state.end, len(sheet.alg)):
        count = realised_edges(graph, draw(state.world, state.first + state.row), plan, sheet.last, matcher.edges)
        sheet.alg[state.row] = matched_weight(matcher, match(matcher, count, FIXED_TIES))
        sheet.queries[state.row] = state.size
        state.row += 1
    for edge in plan:
        sheet.chosen[edge], sheet.degree[graph.u[edge]], sheet.degree[graph.v[edge]] = False, 0, 0
    block = (state.first + state.row) // state.block
    state.size, state.key, state.end = 0, draw(state.coins, block), (block + 1) * state.block - state.first
    return state.row < len(sheet.alg)


@dataclass(frozen=True, kw_only=True)
class CompiledPlan(CappedPlan):
    """`_make_plans` loops over `next_plan(sheet)`, and offers each plan's edges in order of choice.

    On a pool of arcs, plans are made in Python, one by one.
    """

    def _make_plans(self, simulator: Simulator, sheet: Sheet) -> None:
        raise NotImplementedError

    @property
    def _uses_numpy(self) -> bool:
        return False

    def _filled(self, simulator: Simulator, streams: Streams, first: int, count: int) -> Sheet:
        n, m = simulator.instance.n, simulator.instance.m
        counters = dict.fromkeys(("first", "block", "cap", "total", "row", "end", "size", "max_degree"), "i8")
        state = records(1, world="u8", coins="u8", key="u8", **counters)
        state["world"], state["coins"], state["first"] = *streams, first
        state["block"] = self._block(simulator.instance)
        state["cap"], state["total"] = (m if cap is None else min(cap, m) for cap in (self.max_degree, self.total))
        scratch = np.zeros(m, np.uint32), np.zeros(m, np.bool_), np.zeros(n, np.int64)
        scores = np.zeros(count), np.zeros(count, np.int64)
        sheet = Sheet(simulator.graph, simulator.matcher, simulator.last, *scratch, state, *scores)
        self._make_plans(simulator, sheet)
        return sheet

    def _drawn(self, instance: Instance, rng: np.random.Generator) -> Array:
        key = fresh_key(rng)
        sheet = self._filled(shared_simulator(instance), Streams(~key, key), 0, 1)
        return sheet.plan[: sheet.queries[0]].astype(np.int64)

    def _wanted(self, instance: Instance, rng: np.random.Generator) -> Array:
        return replace(self, max_degree=None, total=None)._drawn(instance, rng)

    def _replicator(self, simulator: AnySimulator, streams: Streams) -> Replicator:
        if not isinstance(simulator, Simulator):
            return super()._replicator(simulator, streams)

        def replicate(first: int, opt: Array) -> Outcome:
            sheet = self._filled(simulator, streams, first, len(opt))
            return Outcome(sheet.alg, sheet.queries, int(sheet.state["max_degree"][0]))

        return replicate
