"""Random plans that are drawn in compiled code, many to a call, so that a fresh one costs no call from Python.

The simulator scores them. A loop that both drew and scored would have its own copy of the matcher to compile.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Outcome, Replicator, Streams
from matchbench.algorithms.core.streams import draw, fresh_key
from matchbench.algorithms.jit.arrays import Array, Key, Records, records
from matchbench.algorithms.jit.decorators import helper
from matchbench.algorithms.kernels.matching.simulator import Simulator, shared_simulator
from matchbench.algorithms.models.few_queries.budgets import limit_of
from matchbench.algorithms.models.few_queries.capped import CappedPlan
from matchbench.algorithms.models.few_queries.referee import AnySimulator

_SPARE_ROOM = 1 << 16
"""Edges. With it, a sheet holds many plans of a small instance."""


class Sheet(NamedTuple):
    """The workspace in which plans are made. They stand one after another in `edges`.

    The plan being made is `edges[state.start : state.stop]`, drawn from `state.key`. A row of `spans` has those two
    bounds for one replication. `state.row` is the next row to fill, and `state.end` the row at which the plan's block
    of replications ends.
    """

    graph: Graph
    edges: Array
    spans: Array
    chosen: Array
    degree: Array
    state: Records


@helper
def offer(sheet: Sheet, edge: int) -> None:
    """Add the edge to the plan, if it is new and fits under the caps."""
    state = sheet.state[0]
    u, v = sheet.graph.u[edge], sheet.graph.v[edge]
    size = state.stop - state.start
    if not sheet.chosen[edge] and size < state.total and max(sheet.degree[u], sheet.degree[v]) < state.cap:
        sheet.chosen[edge] = True
        sheet.edges[state.stop] = edge
        state.stop += 1
        sheet.degree[u] += 1
        sheet.degree[v] += 1
        state.max_degree = max(state.max_degree, sheet.degree[u], sheet.degree[v])


@helper
def next_plan(sheet: Sheet) -> bool:
    """Give the plan just made to its block of replications. Start the next, if one is wanted and is sure to fit."""
    state = sheet.state[0]
    graph = sheet.graph
    while state.row < min(state.end, len(sheet.spans)):
        sheet.spans[state.row, 0] = state.start
        sheet.spans[state.row, 1] = state.stop
        state.row += 1
    for edge in sheet.edges[state.start : state.stop]:
        sheet.chosen[edge] = False
        sheet.degree[graph.u[edge]] = 0
        sheet.degree[graph.v[edge]] = 0
    block = (state.first + state.row) // state.block
    state.start = state.stop
    state.key = draw(state.coins, block)
    state.end = (block + 1) * state.block - state.first
    return state.row < len(sheet.spans) and state.start + len(graph.u) <= len(sheet.edges)


@dataclass(frozen=True, kw_only=True)
class CompiledPlan(CappedPlan):
    """The base of random plans that are made in compiled code. On a pool of arcs they are made in Python."""

    def _make_plans(self, simulator: Simulator, sheet: Sheet) -> None:
        """Loop over `next_plan(sheet)`, and `offer` each plan's edges in order of choice."""
        raise NotImplementedError

    @property
    def _uses_numpy(self) -> bool:
        return False

    def _filled_sheet(self, simulator: Simulator, coins: Key, first: int, count: int) -> Sheet:
        """The plans of `count` replications from `first` on, or of as many as fit: `spans` has a row for each."""
        instance = simulator.instance
        counters = dict.fromkeys(("first", "block", "cap", "total", "row", "end", "start", "stop", "max_degree"), "i8")
        state = records(1, coins="u8", key="u8", **counters)
        state["coins"] = coins
        state["first"] = first
        state["block"] = self._block(instance)
        state["cap"] = limit_of(self.max_degree, instance)
        state["total"] = limit_of(self.total, instance)
        sheet = Sheet(
            graph=simulator.graph,
            edges=np.empty(2 * instance.m + _SPARE_ROOM, np.uint32),
            spans=np.empty((count, 2), np.int64),
            chosen=np.zeros(instance.m, np.bool_),
            degree=np.zeros(instance.n, np.int64),
            state=state,
        )
        self._make_plans(simulator, sheet)
        return sheet._replace(spans=sheet.spans[: state["row"][0]])

    def _uncapped_plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        uncapped = replace(self, max_degree=None, total=None)
        sheet = uncapped._filled_sheet(shared_simulator(instance), fresh_key(rng), 0, 1)
        start, stop = sheet.spans[0]
        return sheet.edges[start:stop].astype(np.int64)

    def _replicator(self, simulator: AnySimulator, streams: Streams) -> Replicator:
        if not isinstance(simulator, Simulator):
            return super()._replicator(simulator, streams)

        def replicate(first: int, opt: Array) -> Outcome:
            alg = np.zeros(len(opt))
            queries = np.zeros(len(opt), np.int64)
            max_degree = 0
            done = 0
            while done < len(opt):
                sheet = self._filled_sheet(simulator, streams.coins, first + done, len(opt) - done)
                rows = slice(done, done + len(sheet.spans))
                alg[rows] = simulator.optimum_in_spans(sheet.edges, sheet.spans, streams.world, first + done)
                queries[rows] = sheet.spans[:, 1] - sheet.spans[:, 0]
                max_degree = max(max_degree, int(sheet.state["max_degree"][0]))
                done = rows.stop
            return Outcome(alg, queries, max_degree)

        return replicate
