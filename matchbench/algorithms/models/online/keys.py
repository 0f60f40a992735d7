"""The online model's own `instance.*` key, which turns a bipartite graph into an online instance."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from matchbench.algorithms.core.bipartite import colouring
from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance, renumbered, with_note
from matchbench.algorithms.core.part import InstanceKeys, Request
from matchbench.algorithms.jit.arrays import Array


def _types(graph: Instance) -> Array:
    """Choose the mask of the types: the edges' sources if no source is also a target, else a side of a 2-colouring."""
    is_type = np.bincount(graph.v, minlength=graph.n) == 0
    if not is_type[graph.u].all():
        is_type = colouring(graph.n, graph.u, graph.v)
    require(
        (is_type[graph.u] != is_type[graph.v]).all(),
        "instance.arrivals needs a bipartite graph, and this one has an odd cycle; in a list of edges, "
        "instance.bipartite=true takes the sources as the types and the targets as the offline side",
    )
    return is_type


def _with_offline_side_sorted(graph: Instance, is_type: Array) -> Instance:
    """Sort the offline vertices by label if all their labels are numbers, because ties go to the lowest vertex."""
    if isinstance(graph.labels, range):
        return graph
    offline = np.flatnonzero(~is_type)
    names = [str(graph.labels[v]) for v in offline]
    if not names or not all(re.fullmatch(r"\d{1,18}", name) for name in names):
        return graph
    old_number = np.arange(graph.n)
    old_number[offline] = offline[np.argsort([int(name) for name in names], kind="stable")]
    return renumbered(graph, old_number, np.arange(graph.m))


def with_arrivals(graph: Instance, arrivals: str) -> Instance:
    """Turn a bipartite graph into an online instance with the arrival order `arrivals`."""
    require(graph.lifetimes is None, "instance.arrivals does not go with lifetimes; instance.lifetimes=none drops them")
    is_type = _types(graph) if graph.left is None else graph.left
    if graph.left is None and is_type.any():
        first = str(graph.labels[int(is_type.argmax())])
        graph = with_note(graph, f"the types are the {int(is_type.sum()):,} vertices on the side of {first!r}")
    graph = _with_offline_side_sorted(graph, is_type)
    return graph.replace(left=is_type, arrivals=arrivals, rate=graph.rate if arrivals == "iid" else None)


@dataclass(frozen=True)
class OnlineKeys(InstanceKeys):
    """The key `instance.arrivals`, which is the order in which the types arrive."""

    arrivals: Literal["iid", "random_order", "listed"] | None = None

    @property
    def reader_options(self) -> dict[str, Any]:
        return {"arrivals": self.arrivals}

    def apply(self, instance: Instance, request: Request) -> Instance:
        return with_arrivals(instance, self.arrivals) if self.arrivals else instance
