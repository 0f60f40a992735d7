"""A stochastic graph: the one input of all the models."""

import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.streams import cuts
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import Function
from matchbench.algorithms.models.evolving.lifetimes import Lifetimes, never_together

MAX_WEIGHT = 1e100
"""Squares of sums of weights must stay finite."""
NO_EDGES = np.zeros(0, np.int64)
_memories: list[Any] = []


class Exchange(NamedTuple):
    """What makes an instance a kidney pool of arcs: edge e leads from the donor of `u[e]` to the patient of `v[e]`.

    `altruist` marks the vertices that have no patient. `donors[e]` lists each donor who could give on arc e, with the
    score, best first, where the input names them.
    """

    max_cycle: int
    max_chain: int
    altruist: Array
    donors: Sequence[tuple[tuple[str, float], ...]] | None = None


class Graph(NamedTuple):
    """An instance as the kernels read it.

    Edge e is realised if its own coin succeeds and both ends last until day `opens[e]`. A vertex
    of a static instance lasts until day 0, or until day -1 if it drops out.
    """

    u: Array
    v: Array
    weight: Array
    edge_cut: Array
    vertex_cut: Array
    opens: Array
    arrival: Array
    life_start: Array
    life_cut: Array
    weighted: bool
    random_vertices: bool


class Adjacency(NamedTuple):
    """The edges at vertex v are `edge[start[v]:start[v + 1]]`."""

    start: Array
    edge: Array


def _filled(values: ArrayLike, count: int, name: str, top: float) -> Array:
    given = np.asarray(values, np.float64)
    require(given.shape in ((), (count,)), f"{name} needs one value, or {count} of them")
    wrong = given[~((given >= 0) & (given <= top))]
    if wrong.size:
        raise InputError(f"{name} must be between 0 and {top:g}, not {wrong.flat[0]:g}")
    # One value for all takes no memory. Adding 0 makes a copy, and turns -0 into 0.
    return np.broadcast_to((given[:1] if given.strides == (0,) else given) + 0.0, count)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Instance:
    """A simple graph on the vertices 0..n-1, with chances. Its arrays are read-only.

    Parameters
    ----------
    n
        The number of vertices.
    u, v
        Edge e joins `u[e]` and `v[e]`.
    p_edge
        Each edge's chance to exist, given both its ends; or one chance for all.
    p_vertex
        Each vertex's chance to exist.
    weight
        Each edge's weight. `run` uses them only with `weighted=True`.
    lifetimes
        For an evolving instance, in place of the chances.
    labels, notes
        The user's names for the vertices, and what a reader left out.
    left
        In a graph that was read as bipartite, marks the side of the sources.
    exchange
        In a pool of arcs, as `load_instance` makes it: `max_cycle`, `max_chain`, and the mask `altruist`.
    patience
        How often each vertex may be probed, in the commit model; infinite for no limit.
    arrivals, rate
        In the online model, "iid", "random_order" or "listed"; and for "iid", how often each vertex of `left` arrives.

    Examples
    --------
    >>> mb.Instance(3, [0, 1], [1, 2], p_edge=0.5).degrees().tolist()
    [1, 2, 1]
    """

    def __init__(
        self,
        n: int,
        u: ArrayLike,
        v: ArrayLike,
        p_edge: ArrayLike = 1.0,
        p_vertex: ArrayLike = 1.0,
        weight: ArrayLike = 1.0,
        lifetimes: Lifetimes | None = None,
        labels: Any = None,
        notes: Sequence[str] = (),
        left: ArrayLike | None = None,
        exchange: Exchange | None = None,
        patience: ArrayLike | None = None,
        arrivals: str | None = None,
        rate: ArrayLike | None = None,
    ) -> None:
        self.n = int(n)
        self.u, self.v = (_read_only(np.array(ends, np.int32).reshape(-1)) for ends in (u, v))
        self.m = len(self.u)
        self.p_edge = _read_only(_filled(p_edge, self.m, "p_edge", 1))
        self.p_vertex = _read_only(_filled(p_vertex, self.n, "p_vertex", 1))
        self.weight = _read_only(_filled(weight, self.m, "weight", MAX_WEIGHT))
        self.lifetimes = lifetimes
        self.labels = range(self.n) if labels is None else labels
        self.notes = tuple(notes)
        self.left = None if left is None else _read_only(np.array(left, np.bool_))
        self.exchange = exchange and exchange._replace(altruist=_read_only(np.array(exchange.altruist, np.bool_)))
        self.patience = None if patience is None else _read_only(_filled(patience, self.n, "patience", np.inf))
        self.arrivals = arrivals
        self.rate = None if rate is None else _read_only(_filled(rate, self.n, "rate", MAX_WEIGHT))
        self._check_edges()
        require(
            self.patience is None or (self.patience == np.floor(self.patience)).all(), "patience must be whole numbers"
        )
        if arrivals is not None:
            self._check_arrivals()
        if lifetimes is not None:
            self._check_lifetimes(lifetimes)

    def _check_edges(self) -> None:
        require(len(self.v) == self.m, "u and v must be equally long")
        low, high = np.minimum(self.u, self.v), np.maximum(self.u, self.v)
        require(not self.m or (low.min() >= 0 and high.max() < self.n), "an edge's end is not a vertex")
        if (low == high).any():
            raise InputError(f"{self.edge_name(int((low == high).argmax()))} is a self-loop")
        if self.exchange:
            require(self.exchange.altruist.shape == (self.n,), "altruist needs a value for each vertex")
            require(not self.exchange.altruist[self.v].any(), "an arc leads to an altruist")
            low, high = self.u, self.v
        pairs = np.sort(low.astype(np.int64) * self.n + high)
        require((pairs[1:] != pairs[:-1]).all(), "an edge is listed twice")

    def _check_arrivals(self) -> None:
        require(self.arrivals in ("iid", "random_order", "listed"), "arrivals must be iid, random_order or listed")
        if self.left is None or self.left.shape != (self.n,) or (self.left[self.u] == self.left[self.v]).any():
            raise InputError("arrivals need a bipartite graph, whose types are marked by left")
        require(self.rate is None or self.rate[self.left].any(), "no type has a rate above 0")

    def _check_lifetimes(self, lives: Lifetimes) -> None:
        require(len(lives.arrival) == len(lives.start) - 1 == self.n, "every vertex needs a lifetime")
        require((lives.arrival >= 0).all(), "arrival days must not be negative")
        owner = np.repeat(np.arange(self.n), np.diff(lives.start))
        totals = np.bincount(owner, np.where(lives.chance >= 0, lives.chance, np.nan), self.n)
        for vertex in np.flatnonzero(~(abs(totals - 1) < 1e-9))[:1]:
            raise InputError(f"the chances of vertex {self.labels[vertex]}'s last day must sum to 1")
        for edge in np.flatnonzero(never_together(lives, self.u, self.v))[:1]:
            raise InputError(f"the ends of {self.edge_name(edge)} are never alive together")

    def edge_name(self, edge: int) -> str:
        """An edge in the user's labels, for messages."""
        ends = self.labels[self.u[edge]], self.labels[self.v[edge]]
        return ("arc {} -> {}" if self.exchange else "edge {} - {}").format(*ends)

    def _arguments(self) -> dict[str, Any]:
        names: tuple[str, ...] = ("n", "u", "v", "p_edge", "p_vertex", "weight", "lifetimes", "labels", "notes", "left")
        names += ("exchange", "patience", "arrivals", "rate")
        return {name: getattr(self, name) for name in names}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some of the constructor's arguments changed."""
        return Instance(**self._arguments() | changes)

    def subgraph(self, edges: Array) -> "Instance":
        """The same vertices with only the given edges (indices or a mask)."""
        kept = {name: getattr(self, name)[edges] for name in ("u", "v", "p_edge", "weight")}
        if self.exchange and (donors := self.exchange.donors):
            kept["exchange"] = self.exchange._replace(donors=[donors[e] for e in np.arange(self.m)[edges]])
        return self.replace(**kept)

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, tuple(self._arguments().values())

    def __repr__(self) -> str:
        return f"<Instance: {self.n} vertices, {self.m} {'arcs' if self.exchange else 'edges'}>"

    @cached_property
    def digest(self) -> str:
        """A hash of the content: everything but names, notes, and sides that have no meaning."""
        if self.patience is None:
            return self._drawn_from
        return hashlib.sha256(self._drawn_from.encode() + self.patience.tobytes()).hexdigest()[:32]

    @cached_property
    def _drawn_from(self) -> str:
        """A hash of what decides the realisations, which patience does not."""
        digest = hashlib.sha256(f"{self.n} {self.m}".encode())
        for array in (self.u, self.v, self.p_edge, self.p_vertex, self.weight, *(self.lifetimes or ())):
            digest.update(np.ascontiguousarray(array).data)
        if self.exchange:
            digest.update(f"caps {self.exchange[:2]}".encode() + self.exchange.altruist.tobytes())
        if self.arrivals:
            digest.update(
                b"".join([self.arrivals.encode(), *(x.tobytes() for x in (self.left, self.rate) if x is not None)])
            )
        return digest.hexdigest()[:32]

    @cached_property
    def weighted(self) -> bool:
        """Whether any weight differs from 1."""
        return bool((self.weight != 1).any())

    @property
    def p_realised(self) -> Array:
        """Each edge's chance of being realised: p_e p_u p_v, or that its ends are alive on a common day."""
        chance = self.p_edge * self.p_vertex[self.u] * self.p_vertex[self.v]
        for ends in (self.u, self.v) if self.lifetimes else ():
            chance *= cast(Lifetimes, self.lifetimes).survival(ends, self._graph.opens)
        return chance

    @property
    def certain(self) -> bool:
        """Whether there is only one realisation."""
        chances = (self.p_edge, self.p_vertex, self.lifetimes.chance if self.lifetimes else np.ones(0))
        return self.arrivals in (None, "listed") and all(((p == 0) | (p == 1)).all() for p in chances)

    @cached_property
    def features(self) -> frozenset[str]:
        """What it has beyond a plain weighted graph. A model refuses those that it has no meaning for."""
        present = {
            "lifetimes": self.lifetimes is not None,
            "vertex dropouts": (self.p_vertex < 1).any(),
            "cycles and chains": self.exchange is not None,
            "patience": self.patience is not None,
            "arrivals": self.arrivals is not None,
            "random edges": (self.p_edge < 1).any(),
        }
        return frozenset(name for name, there in present.items() if there)

    def degrees(self, edges: Any = slice(None)) -> Array:
        """How many of the given edges (by default all) meet each vertex."""
        return np.bincount(self.u[edges], minlength=self.n) + np.bincount(self.v[edges], minlength=self.n)

    @cached_property
    def adjacency(self) -> Adjacency:
        """The edges at each vertex, in the order in which they are listed."""
        ends = np.column_stack([self.u, self.v]).ravel()
        start = np.concatenate([[0], np.cumsum(self.degrees())])
        return Adjacency(start, (np.argsort(ends, kind="stable") // 2).astype(np.uint32))

    @cached_property
    def _graph(self) -> Graph:
        lives, nothing = self.lifetimes, np.zeros(0, np.int64)
        return Graph(
            u=self.u.astype(np.uint32),
            v=self.v.astype(np.uint32),
            weight=self.weight.copy(),
            edge_cut=cuts(self.p_edge),
            vertex_cut=cuts(self.p_vertex),
            opens=np.maximum(lives.arrival[self.u], lives.arrival[self.v]) if lives else np.zeros(self.m, np.int64),
            arrival=lives.arrival.copy() if lives else nothing,
            life_start=lives.start.copy() if lives else nothing,
            life_cut=cuts(lives.cumulative()) if lives else nothing,
            weighted=self.weighted,
            random_vertices=lives is not None or bool((self.p_vertex < 1).any()),
        )


def compiled(instance: Instance) -> Graph:
    """The instance's arrays in the form that kernels take. Built once per instance."""
    return instance._graph


def remembered(count: int) -> Callable[[Function], Function]:
    """Keep a function's results for the last few instances, until `forget_instances`."""

    def decorate(function: Function) -> Function:
        _memories.append(lru_cache(maxsize=count)(function))
        return _memories[-1]

    return decorate


def forget_instances() -> None:
    for memory in _memories:
        memory.cache_clear()


def exchange_of(instance: Instance) -> Exchange:
    return cast(Exchange, instance.exchange)


def probes_allowed(instance: Instance) -> Array:
    """Each vertex's patience, as a whole number that is more than its degree where there is no limit."""
    return np.minimum(np.inf if instance.patience is None else instance.patience, instance.degrees() + 1).astype(
        np.int64
    )


def budget_ends(instance: Instance) -> tuple[Array, Array, int]:
    """The two budgets that each edge's test counts against, and how many budgets there are.

    In a pool of arcs, a pair's donor and its patient have one each.
    """
    graph, apart = compiled(instance), instance.n if instance.exchange else 0
    return graph.u, graph.v + np.uint32(apart) if apart else graph.v, instance.n + apart


def tests_at(instance: Instance, edges: Array) -> Array:
    """How many of the edges count against each budget."""
    u, v, size = budget_ends(instance)
    return np.bincount(u[edges], minlength=size) + np.bincount(v[edges], minlength=size)
