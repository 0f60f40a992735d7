"""The public kernels. Each accepts a NetworkX graph too, and then gives its answer in terms of the graph's nodes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core import progress
from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.streams import fresh_key
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator, shared_pool
from matchbench.algorithms.kernels.matching import b_matching, matcher
from matchbench.algorithms.models.evolving import fpras as estimator
from matchbench.algorithms.models.few_queries import crucial

if TYPE_CHECKING:
    import networkx as nx

Pair = tuple[Hashable, Hashable]
_NOT_FOR_ARCS = "this is for graphs; in a pool of arcs, maximum_matching gives the best exchange"
_STRUCTURE_ONLY = frozenset({"p_edge", "p_vertex", "lifetimes"})


def _tell(message: str) -> None:
    """Print a message. The terminal's libraries are slow to import, so they are imported only here."""
    from matchbench.harness.terminal.console import tell

    tell(message)


def _instance(graph: Any, weight: Any = None, overridden: frozenset[str] = frozenset()) -> Instance:
    """Convert a NetworkX graph, with the attribute `weight` as its weights. An `Instance` is returned unchanged."""
    if isinstance(graph, Instance):
        require(not isinstance(weight, str) or weight == "weight", f"an Instance has no attribute {weight!r}")
        return graph
    from matchbench.harness.instances.readers.graphs.networks import from_networkx
    from matchbench.harness.instances.readers.reading import Account, Reading

    named = weight if isinstance(weight, str) else None
    account = Account("the graph", Reading({"weight_column": named}, weighted=bool(named), overridden=overridden))
    instance = from_networkx(graph, account)
    for note in account.notes:
        if "is set" not in note:
            _tell(f"note: the graph: {note.replace('instance.weighted=true', 'weight=NAME')}")
    return instance


def _pairs(instance: Instance, edges: Iterable[int]) -> list[Pair]:
    return [(instance.labels[instance.u[edge]], instance.labels[instance.v[edge]]) for edge in edges]


def _numbers(instance: Instance, pairs: Iterable[Any]) -> list[int]:
    known = {frozenset(pair): edge for edge, pair in enumerate(_pairs(instance, range(instance.m)))}
    try:
        return [known[frozenset(pair[:2])] for pair in pairs]
    except (KeyError, TypeError) as error:
        raise InputError(f"edges of a graph are pairs of its nodes, and this is not one: {error}") from None


def _weights(instance: Instance, weight: Any) -> Any:
    return instance.weight if isinstance(weight, str) else weight


@overload
def maximum_matching(instance: Instance, edges: ArrayLike | None = None, weight: ArrayLike | None = None) -> Array: ...
@overload
def maximum_matching(
    instance: "nx.Graph[Any]", edges: Iterable[Pair] | None = None, weight: ArrayLike | None = None
) -> list[Pair]: ...
def maximum_matching(instance: Any, edges: Any = None, weight: Any = None) -> Any:
    """Find an exact maximum-weight matching; in a pool of arcs, a best exchange.

    Parameters
    ----------
    instance
        An `Instance`, whose edges are numbers; or a NetworkX graph, whose edges are pairs of its nodes.
    edges
        The edges that may be used; by default all. For an `Instance`, this may also be a boolean mask.
    weight
        An array in place of the instance's weights, or the name of a graph's attribute. Without it, a graph is
        unweighted.

    Returns
    -------
    Its edges.

    Cost
    ----
    Near linear on typical graphs; O(n m log n) at worst. A best exchange can take exponential time, and one that takes
    long reports its progress.

    Examples
    --------
    >>> mb.maximum_matching(nx.path_graph("abcd"))
    [('a', 'b'), ('c', 'd')]
    """
    found = _instance(instance, weight, _STRUCTURE_ONLY)
    if found.exchange:
        pool = shared_pool(found) if weight is None else PoolSimulator(found.replace(weight=_weights(found, weight)))
        with progress.report_status_to(_tell):
            return pool.best(matcher.edge_numbers(found, edges))
    if found is instance:
        return matcher.maximum_matching(found, edges, _weights(found, weight))
    among = None if edges is None else _numbers(found, edges)
    return _pairs(found, matcher.maximum_matching(found, among, _weights(found, weight)))


@overload
def maximum_b_matching(instance: Instance, b: ArrayLike, weight: ArrayLike | None = None) -> Array: ...
@overload
def maximum_b_matching(
    instance: "nx.Graph[Any]", b: int | Mapping[Any, int], weight: ArrayLike | None = None
) -> list[Pair]: ...
def maximum_b_matching(instance: Any, b: Any, weight: Any = None) -> Any:
    """Find a largest set of edges with at most `b` at each vertex.

    Parameters
    ----------
    instance
        An `Instance`, whose edges are numbers; or a NetworkX graph, whose edges are pairs of its nodes.
    b
        One limit for all, or one for each vertex.
    weight
        An array, or the name of a graph's attribute: find a heaviest set instead.

    Returns
    -------
    Its edges.

    Cost
    ----
    One matching on a graph of about 2 b m edges.

    Examples
    --------
    >>> len(mb.maximum_b_matching(nx.complete_graph(5), 2))
    5
    """
    found = _instance(instance, weight, _STRUCTURE_ONLY)
    require(not found.exchange, _NOT_FOR_ARCS)
    if isinstance(b, Mapping):
        require(all(label in b for label in found.labels), "b needs a value for every node")
        b = [b[label] for label in found.labels]
    chosen = b_matching.maximum_b_matching(found, b, _weights(found, weight))
    return chosen if found is instance else _pairs(found, chosen)


@overload
def matching_probabilities(instance: Instance, samples: int, rng: np.random.Generator) -> Array: ...
@overload
def matching_probabilities(
    instance: "nx.Graph[Any]", samples: int, rng: np.random.Generator, weight: str | None = None
) -> dict[Pair, float]: ...
def matching_probabilities(instance: Any, samples: int, rng: np.random.Generator, weight: str | None = None) -> Any:
    """Estimate each edge's probability q of being in the optimum, with ties broken at random.

    Parameters
    ----------
    instance
        An `Instance`, whose edges are numbers; or a NetworkX graph, whose edges are pairs of its nodes.
    samples
        How many realisations to simulate.
    rng
        The generator from which their seed is drawn.
    weight
        For a graph, the attribute that holds the weights. Without it, a graph is unweighted.

    Returns
    -------
    The estimated probabilities: an array, or for a graph a dict by edge.

    Cost
    ----
    One maximum matching for each sample.

    Examples
    --------
    >>> mb.matching_probabilities(nx.path_graph(4), 10, np.random.default_rng(0))
    {(0, 1): 1.0, (1, 2): 0.0, (2, 3): 1.0}
    """
    found = _instance(instance, weight)
    if found.exchange:
        require(samples >= 1, f"samples must be at least 1, not {samples}")
        pool = shared_pool(found)
        exchanges = list(pool.exchanges(pool.pool.useful, fresh_key(rng), samples, random_ties=True))
        return np.bincount(np.concatenate(exchanges), minlength=found.m) / samples
    shares = crucial.matching_probabilities(found, samples, rng)
    return shares if found is instance else dict(zip(_pairs(found, range(found.m)), shares.tolist(), strict=True))


def new_matcher(
    instance: "Instance | nx.Graph[Any]", weighted: bool = True, weight: str | None = None
) -> matcher.Matcher:
    """Make the workspace that `match` needs.

    Parameters
    ----------
    instance
        An `Instance`, or a graph, whose edges are then numbered in the order of its `edges`.
    weighted
        Whether to use the weights.
    weight
        For a graph, the attribute that holds the weights. Without it, a graph is unweighted.

    Returns
    -------
    A matcher, with the arrays `edges` and `matched`.

    Examples
    --------
    >>> matcher = mb.new_matcher(nx.path_graph(4))
    >>> matcher.edges[:3] = 0, 1, 2
    >>> sorted(matcher.matched[: mb.match(matcher, 3, 0)].tolist())
    [0, 2]
    """
    found = _instance(instance, weight, _STRUCTURE_ONLY)
    require(not found.exchange, _NOT_FOR_ARCS)
    return matcher.new_matcher(found, weighted)


def fpras(
    instance: "Instance | nx.Graph[Any]",
    epsilon: float,
    delta: float,
    given: int | Pair | Literal["nothing"] | None = None,
    seed: int = 0,
    weight: str | None = None,
) -> float:
    """Estimate E[OPT] of an evolving instance to a relative error (Theorem 1 of Akrida et al.).

    Parameters
    ----------
    instance
        An `Instance`, whose edges are numbers; or a NetworkX graph, whose edges are pairs of its nodes.
    epsilon, delta
        The estimate is within a factor 1 +- `epsilon` of the true value, with probability at least 1 - `delta`.
    given
        An edge that is matched on the first day, or "nothing" if none is.
    seed
        Determines the samples.
    weight
        For a graph, the attribute that holds the weights. Without it, a graph is unweighted.

    Returns
    -------
    The estimate.

    Cost
    ----
    At most O(m log(1/delta) / epsilon^2) maximum matchings.

    Examples
    --------
    >>> round(mb.fpras(mb.load_instance("s_n", n=3), 0.01, 0.01), 1)
    2.0
    """
    found = _instance(instance, weight)
    if isinstance(given, tuple):
        (given,) = _numbers(found, [given])
    return estimator.fpras(found, epsilon, delta, given, seed)
