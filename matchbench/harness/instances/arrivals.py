"""A bipartite graph as an instance of the online model."""

import re

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.labels import Chosen
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.networks import colouring


def _types(graph: Instance) -> Array:
    """The sources, if none is a target too."""
    left = np.bincount(graph.v, minlength=graph.n) == 0
    left = left if left[graph.u].all() else colouring(graph.n, graph.u, graph.v)
    require(
        (left[graph.u] != left[graph.v]).all(),
        "instance.arrivals needs a bipartite graph, and this one has an odd cycle; in a list of edges, "
        "instance.bipartite=true takes the sources as the types and the targets as the offline side",
    )
    return left


def _by_number(graph: Instance, left: Array) -> Instance:
    """Ties go to the lowest vertex, so offline vertices whose labels are numbers are put in that order."""
    offline, order = np.flatnonzero(~left), np.arange(graph.n)
    names = [] if isinstance(graph.labels, range) else [str(graph.labels[v]) for v in offline]
    if not names or not all(re.fullmatch(r"\d{1,18}", name) for name in names):
        return graph
    order[offline] = offline[np.argsort([*map(int, names)], kind="stable")]
    place, own = np.argsort(order), {key: getattr(graph, key) for key in ("p_vertex", "patience", "rate")}
    moved = {key: values[order] for key, values in own.items() if values is not None}
    return graph.replace(u=place[graph.u], v=place[graph.v], labels=Chosen(graph.labels, order), **moved)


def with_arrivals(graph: Instance, arrivals: str) -> Instance:
    require(graph.lifetimes is None, "instance.arrivals does not go with lifetimes; instance.lifetimes=none drops them")
    left, notes = _types(graph) if graph.left is None else graph.left, graph.notes
    if graph.left is None and left.any():
        first = str(graph.labels[int(left.argmax())])
        notes += (f"the types are the {int(left.sum()):,} vertices on the side of {first!r}",)
    graph = _by_number(graph, left)
    return graph.replace(left=left, arrivals=arrivals, notes=notes, rate=graph.rate if arrivals == "iid" else None)
