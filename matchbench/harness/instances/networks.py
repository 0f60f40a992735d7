"""Instances from nodes and edges with attributes: NetworkX graphs and node-link data, and back."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.assemble import Edges, Vertices, Where, assemble, refuse

Attributes = Mapping[str, Any]
_PROBABILITY_NAMES = ("p", "prob", "probability")


def _number(value: Any, name: str, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -1e308 < cast(float, value) < 1e308:
        raise InputError(f"{place}: {name} must be a finite number, not {value!r}")
    return float(value)


def _column(items: Sequence[Attributes], names: tuple[str, ...], where: Where, default: Any = None) -> Array | None:
    """An attribute of every item. One that only some have is an error, unless it has a `default`."""
    found = [name for name in names if any(name in item for item in items)]
    if not found:
        return None
    require(len(found) == 1, f"{where(0)}: both {found[0]} and {found[-1]} are used")
    values = [item.get(found[0], default) for item in items]
    refuse(
        [value is None for value in values],
        where,
        lambda row: f"{found[0]} is missing here, but given elsewhere",
    )
    if all(type(value) is float for value in values):
        return np.array(values)
    return np.array([_number(value, found[0], where(row)) for row, value in enumerate(values)])


def _vertices(labels: list[str], nodes: Sequence[Attributes], where: Where) -> Vertices:
    vertices = Vertices(
        labels, where, _column(nodes, _PROBABILITY_NAMES, where, 1.0), _column(nodes, ("arrival",), where)
    )
    if any("death" in node for node in nodes):
        if vertices.arrival is None:
            raise InputError(f"{where(0)}: death needs an arrival")
        laws: list[Array | None] = [None] * len(nodes)
        nodes = [dict(node) for node in nodes]
        for row, node in enumerate(nodes):
            if "death" in node:
                death = node["death"]
                require(
                    isinstance(death, list | tuple | np.ndarray),
                    f"{where(row)}: death must be a list of chances",
                )
                require("deadline" not in node, f"{where(row)}: give either deadline or death, not both")
                laws[row] = np.array([_number(chance, "death", where(row)) for chance in death])
                nodes[row] = {"deadline": vertices.arrival[row] + max(len(death) - 1, 0)}
        vertices.laws = laws
    vertices.deadline = _column(nodes, ("deadline",), where)
    return vertices


def from_attributes(
    name: str, nodes: Sequence[tuple[str, Attributes]], links: Sequence[tuple[str, str, Attributes]]
) -> Instance:
    """Edges may have `p` and `weight`; nodes `p`, and `arrival` with `deadline` or `death`."""

    def at_node(row: int) -> str:
        return f"{name}, node {nodes[row][0]!r}"

    def at_edge(row: int) -> str:
        return f"{name}, edge number {row + 1} ({links[row][0]!r} - {links[row][1]!r})"

    data = [link[2] for link in links]
    p, weight = _column(data, _PROBABILITY_NAMES, at_edge), _column(data, ("weight",), at_edge, 1.0)
    edges = Edges([link[0] for link in links], [link[1] for link in links], at_edge, p, weight)
    return assemble(edges, _vertices([node[0] for node in nodes], [node[1] for node in nodes], at_node))


def from_networkx(graph: Any, name: str = "the graph") -> Instance:
    """The instance that a NetworkX graph describes. Its nodes become the labels."""
    import networkx as nx

    require(
        isinstance(graph, nx.Graph),
        f"{name} must be a NetworkX graph or an Instance, not {type(graph).__name__}",
    )
    distinct = len(set(map(str, graph))) == len(graph)
    text = {node: str(node) if distinct else f"{node!r} #{i}" for i, node in enumerate(graph)}
    nodes = [(text[node], data) for node, data in graph.nodes(data=True)]
    links = [(text[a], text[b], data) for a, b, data in graph.edges(data=True)]
    return from_attributes(name, nodes, links).replace(labels=list(graph))


def to_node_link(instance: Instance, **about: Any) -> dict[str, Any]:
    """NetworkX's node-link form, which reads back as the same instance."""
    labels, lives = [str(label) for label in instance.labels], instance.lifetimes
    nodes: list[dict[str, Any]] = [{"id": label} for label in labels]
    for v, node in enumerate(nodes):
        if instance.p_vertex[v] < 1:
            node["p"] = float(instance.p_vertex[v])
        if lives:
            node |= {"arrival": int(lives.arrival[v]), "death": lives.law(v).tolist()}
    edges: list[dict[str, Any]] = []
    for u, v, p, weight in zip(instance.u, instance.v, instance.p_edge.tolist(), instance.weight.tolist(), strict=True):
        values = ({} if lives else {"p": p}) | ({"weight": weight} if instance.weighted else {})
        edges.append({"source": labels[u], "target": labels[v], **values})
    return {"directed": False, "multigraph": False, "graph": about, "nodes": nodes, "edges": edges}
