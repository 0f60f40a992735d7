"""The kernels for callers who may have a NetworkX graph, and then want the answer in its own nodes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.evolving import fpras as estimator
from matchbench.algorithms.few_queries import crucial
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.matching import b_matching, matcher

Pair = tuple[Hashable, Hashable]
_STRUCTURE_ONLY = frozenset({"p_edge", "p_vertex", "lifetimes"})


def _instance(graph: Any, weight: Any = None, overridden: frozenset[str] = frozenset()) -> Instance:
    """A graph's weights are the attribute that `weight` names."""
    if isinstance(graph, Instance):
        require(not isinstance(weight, str) or weight == "weight", f"an Instance has no attribute {weight!r}")
        return graph
    from matchbench.harness.console import tell
    from matchbench.harness.instances.networks import from_networkx
    from matchbench.harness.instances.reading import Account, Reading

    named = weight if isinstance(weight, str) else None
    account = Account("the graph", Reading(weighted=bool(named), weight_column=named, overridden=overridden))
    instance = from_networkx(graph, account)
    for note in account.notes:
        if "is set" not in note:
            tell(f"note: the graph: {note.replace('instance.weighted=true', 'weight=NAME')}")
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


def maximum_matching(instance: Any, edges: Any = None, weight: Any = None) -> Any:
    """A maximum-weight matching among `edges`, by default all."""
    found = _instance(instance, weight, _STRUCTURE_ONLY)
    if found is instance:
        return matcher.maximum_matching(found, edges, _weights(found, weight))
    among = None if edges is None else _numbers(found, edges)
    return _pairs(found, matcher.maximum_matching(found, among, _weights(found, weight)))


def maximum_b_matching(instance: Any, b: Any, weight: Any = None) -> Any:
    """A largest set of edges with at most `b` at each vertex; with `weight`, a heaviest one."""
    found = _instance(instance, weight, _STRUCTURE_ONLY)
    if isinstance(b, Mapping):
        require(all(label in b for label in found.labels), "b needs a value for every node")
        b = [b[label] for label in found.labels]
    chosen = b_matching.maximum_b_matching(found, b, _weights(found, weight))
    return chosen if found is instance else _pairs(found, chosen)


def matching_probabilities(instance: Any, samples: int, rng: np.random.Generator, weight: str | None = None) -> Any:
    """For each edge, the share of `samples` simulated maximum matchings that use it."""
    found = _instance(instance, weight)
    shares = crucial.matching_probabilities(found, samples, rng)
    return shares if found is instance else dict(zip(_pairs(found, range(found.m)), shares.tolist(), strict=True))


def new_matcher(instance: Any, weighted: bool = True, weight: str | None = None) -> matcher.Matcher:
    """A workspace for `match`. A graph's edges are numbered in the order of its `edges`."""
    return matcher.new_matcher(_instance(instance, weight, _STRUCTURE_ONLY), weighted)


def fpras(
    instance: Any,
    epsilon: float,
    delta: float,
    given: int | Pair | Literal["nothing"] | None = None,
    seed: int = 0,
    weight: str | None = None,
) -> float:
    """E[OPT] of an evolving instance, within a factor 1 +- `epsilon` with chance at least 1 - `delta`."""
    found = _instance(instance, weight)
    return estimator.fpras(
        found, epsilon, delta, _numbers(found, [given])[0] if isinstance(given, tuple) else given, seed
    )
