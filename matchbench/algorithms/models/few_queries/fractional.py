"""The fractional matching in the analysis of Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching".

It is a device in the proof about their sampling algorithm, and not an algorithm that could be used. It reads the
realisation, and its score is the weight of a fractional matching of the queried edges.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove, at_least, require
from matchbench.algorithms.core.graph import Graph
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Outcome, Role, Streams
from matchbench.algorithms.core.realisation import edge_coin, keep_lasting, realised_edges, tie_key
from matchbench.algorithms.core.streams import draw, fresh_key
from matchbench.algorithms.jit.arrays import Array, Key
from matchbench.algorithms.jit.decorators import helper, kernel
from matchbench.algorithms.kernels.matching.matcher import Matcher, match
from matchbench.algorithms.models.few_queries.crucial import Split, edge_shares, matching_probabilities, split_edges
from matchbench.algorithms.models.few_queries.formulas import crucial_threshold, typical_probability
from matchbench.algorithms.models.few_queries.odd_sets import check_odd_sets, odd_set_loads
from matchbench.algorithms.models.few_queries.referee import PlanAlgorithm, Scorer

_TINY = 1e-300
"""The lower limit on a divisor, to avoid division by zero."""
_LOAD_TOLERANCE = 1e-9
"""How far a vertex's load may exceed 1 through rounding before the fractional matching is rejected."""


class Rules(NamedTuple):
    """The inputs of the two procedures that depend on the plan, but not on the realisation."""

    crucial: Array
    """The mask of the crucial edges."""
    non_crucial_queries: Array
    """The queried edges that are not crucial."""
    value: Array
    """The fractional value that each edge gets, before any scaling."""
    allowance: Array
    """The cap on each vertex's load from non-crucial edges."""
    make_room: bool
    """Whether the non-crucial edges are scaled down a second time, to fit beside the crucial ones."""


@helper
def _add_loads(graph: Graph, edges: Array, x: Array, load: Array) -> None:
    load[:] = 0.0
    for edge in edges:
        load[graph.u[edge]] += x[edge]
        load[graph.v[edge]] += x[edge]


@helper
def _scale_to(graph: Graph, edges: Array, limit: Array, x: Array, load: Array) -> None:
    """Scale each edge down by the larger overload of its ends, and bring `load` up to date."""
    for edge in edges:
        u, v = graph.u[edge], graph.v[edge]
        if x[edge] > 0:
            x[edge] *= min(1.0, limit[u] / load[u], limit[v] / load[v])
    _add_loads(graph, edges, x, load)


@helper
def _draw_crucial(graph: Graph, matcher: Matcher, crucial: Array, last: Array, sample: Key, own: Key) -> int:
    """Draw the matching M_C by its appearance probability, and return the number of matched edges.

    The realised vertices and crucial edges are kept, the other edges are redrawn, and a maximum matching is left in
    `matcher`. M_C consists of its crucial edges.
    """
    count = 0
    for edge in range(len(crucial)):
        matcher.edges[np.uint32(count)] = edge
        count += edge_coin(graph, sample if crucial[edge] else own, edge)
    if graph.random_vertices:
        count = keep_lasting(graph, last, matcher.edges, count)
    return match(matcher, count, tie_key(own))


@kernel
def _run(
    graph: Graph,
    matcher: Matcher,
    rules: Rules,
    last: Array,
    streams: Streams,
    first: int,
    weights: Array,
    largest_loads: Array,
    kept: Array,
) -> None:
    """Write each replication's weight and largest load, and its fractional matching to `kept` if that has rows."""
    x = np.zeros(len(graph.u))
    load = np.zeros(len(last))
    room = np.zeros(len(last))
    realised = np.zeros(len(graph.u) + 1, np.uint32)
    for i in range(len(weights)):
        sample = draw(streams.world, first + i)
        # The non-crucial procedure. Listing its edges also draws the vertices into `last`.
        rest = realised[: realised_edges(graph, sample, rules.non_crucial_queries, last, realised)]
        for edge in rest:
            x[edge] = rules.value[edge]
        _add_loads(graph, rest, x, load)
        _scale_to(graph, rest, rules.allowance, x, load)
        # The crucial procedure.
        room[:] = 1.0
        size = _draw_crucial(graph, matcher, rules.crucial, last, sample, draw(streams.coins, first + i))
        for edge in matcher.matched[:size]:
            if rules.crucial[edge]:
                room[graph.u[edge]] = room[graph.v[edge]] = 1.0 - rules.value[edge]
                weights[i] += graph.weight[edge] * rules.value[edge]
                if len(kept):
                    kept[i, edge] = rules.value[edge]
        if rules.make_room:
            _scale_to(graph, rest, room, x, load)
        for edge in rest:
            weights[i] += graph.weight[edge] * x[edge]
            if len(kept):
                kept[i, edge] = x[edge]
        for v in range(len(last)):
            largest_loads[i] = max(largest_loads[i], load[v] + 1.0 - room[v])


@dataclass(frozen=True)
class Fractional(PlanAlgorithm):
    """Run the non-crucial procedure, and then the crucial one, or its weighted form on a weighted instance."""

    rounds: int = 1000
    """The number of rounds R of the sampling algorithm."""
    samples: int = 1000
    """The number of further matchings from which q is estimated."""
    epsilon: float = 0.1
    """The paper's error parameter."""
    tau: float | None = None
    """The threshold on q from which an edge is crucial. The default is that of Definition 8."""
    form: Literal["corrected", "printed"] = "corrected"
    """Which form of the crucial step to use.

    The printed form gives a vertex's crucial edge up to 1 - q_v^N, which overloads the vertex when p_v < 1. The
    corrected form gives it up to 1 - q_v^N / p_v.
    """
    scaling: bool = True
    """Whether to run the second step of the non-crucial procedure, which scales down overloaded vertices."""
    per_vertex: int | None = None
    """If set, `rounds` and `samples` both become this times the number of vertices."""
    odd_sets: bool = False
    """Whether to also measure the odd-set constraints of Lemma 17. This works only on small graphs."""

    @property
    def _extras(self) -> Mapping[str, Any]:
        extras = {"max_load": "max", "crucial_share": "mean", "heavy_share": "mean", "semi_heavy_share": "mean"}
        if self.odd_sets:
            extras["max_odd_set"] = "max"
        return extras

    _takes_arcs = False

    def __post_init__(self) -> None:
        at_least(self, rounds=1, samples=1, tau=0, per_vertex=1)
        require(self.epsilon > 0 or not self.odd_sets, "odd_sets needs an epsilon above 0")
        require(0 <= self.epsilon < 1, f"epsilon must be at least 0 and below 1, not {self.epsilon}")
        require(self.epsilon > 0 or self.tau is not None, "epsilon=0 needs an explicit tau")

    def settle(self, instance: Instance) -> Self:
        if self.odd_sets:
            check_odd_sets(instance, int(1 / self.epsilon))
        count = (self.per_vertex or 0) * instance.n
        return replace(self, rounds=count, samples=count) if count else self

    def _role(self, instance: Instance) -> Role:
        return "oracle"

    def plan_cost(self, instance: Instance) -> float:
        return self.rounds + self.samples

    def _crucial_values(self, instance: Instance, split: Split, allowance: Array) -> Array:
        """The value of each edge if it is crucial and in M_C: the room that non-crucial edges leave at its ends."""
        u, v = instance.u, instance.v
        is_corrected = self.form == "corrected"
        p_alive = np.maximum(instance.p_vertex, _TINY) if is_corrected else 1.0
        busy = np.minimum(split.q_rest / p_alive, 1)
        if not instance.weighted:
            free = (1 - self.epsilon) * (1 - busy)
            if is_corrected:
                free = np.minimum(free, 1 - allowance)
            return np.minimum(free[u], free[v])
        # g(u, a) + g(v, a) + a w is concave and piecewise linear in a, so its maximum is at a breakpoint.
        phi = split.phi_rest / p_alive
        corners = np.stack([1 - busy[u], 1 - busy[v], np.ones(instance.m)])
        kept = sum(np.minimum(busy[end], 1 - corners) / np.maximum(busy[end], _TINY) * phi[end] for end in (u, v))
        best = np.argmax(kept + corners * instance.weight, axis=0)
        return (1 - self.epsilon) * corners[best, np.arange(instance.m)]

    def _rules(self, instance: Instance, rng: np.random.Generator) -> tuple[Rules, Array, dict[str, float]]:
        """Draw one plan. Return the procedures' inputs, the mask of queried edges, and the `edge_shares`."""
        tau = crucial_threshold(self.epsilon, typical_probability(instance)) if self.tau is None else self.tau
        # f is the share of the algorithm's own rounds that match an edge, and q an independent estimate of the same.
        f = matching_probabilities(instance, self.rounds, rng)
        q = matching_probabilities(instance, self.samples, rng)
        queried = f > 0
        split = split_edges(instance, q, tau)
        allowance = np.minimum(np.maximum(split.q_rest, self.epsilon) / np.maximum(instance.p_vertex, _TINY), 1.0)
        if_non_crucial = np.minimum(f, 2 * tau) / np.maximum(instance.p_realised, _TINY)
        if_crucial = self._crucial_values(instance, split, allowance)
        rules = Rules(
            crucial=split.crucial,
            non_crucial_queries=np.flatnonzero(queried & ~split.crucial).astype(np.uint32),
            value=np.where(split.crucial, if_crucial, if_non_crucial) * queried,
            allowance=allowance if self.scaling else np.full(instance.n, np.inf),
            make_room=instance.weighted,
        )
        return rules, queried, edge_shares(instance, q, split)

    def _new_scorer(self, simulator: Any, rng: np.random.Generator) -> Scorer:
        instance = simulator.instance
        rules, queried, shares = self._rules(instance, rng)
        coins = fresh_key(rng)
        max_degree = int(instance.degrees(queried).max(initial=0))

        def score(world: Key, first: int, opt: Array) -> Outcome:
            count = len(opt)
            weights = np.zeros(count)
            loads = np.zeros(count)
            kept = np.zeros((count if self.odd_sets else 0, instance.m))
            streams = Streams(world, coins)
            _run(simulator.graph, simulator.matcher, rules, simulator.last, streams, first, weights, loads, kept)
            if self.scaling and self.form == "corrected" and loads.max() > 1 + _LOAD_TOLERANCE:
                raise IllegalMove(f"a vertex of the fractional matching has load {loads.max():.4f}")
            extras = {"max_load": loads} | {name: np.full(count, share) for name, share in shares.items()}
            if self.odd_sets:
                extras["max_odd_set"] = odd_set_loads(instance, kept, int(1 / self.epsilon))
            return Outcome(weights, np.full(count, queried.sum()), max_degree, extras)

        return score
