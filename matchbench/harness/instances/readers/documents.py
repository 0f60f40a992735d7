"""What a JSON or YAML document holds: a graph in one of several layouts, a kidney pool, or a table."""

from typing import Any

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.harness.instances.networks import from_attributes
from matchbench.harness.instances.pools import Pool
from matchbench.harness.instances.readers.frames import json_rows, json_table
from matchbench.harness.instances.readers.grids import Table
from matchbench.harness.instances.readers.headers import Layout
from matchbench.harness.instances.readers.kep_solver import is_pool, json_label, read_pool
from matchbench.harness.instances.readers.source import Source

_OWN = ("id", "source", "target", "key")
_STRUCTURE = {"nodes", "edges", "links", "adjacency", "elements", "directed", "multigraph", "graph", "data"}


def _objects(source: Source, items: Any, key: str, needs: tuple[str, ...]) -> list[dict[str, Any]]:
    require(isinstance(items, list), f"{source.path}: {key} must be a list")
    for number, item in enumerate(items, 1):
        if not (isinstance(item, dict) and all(item.get(name) is not None for name in needs)):
            raise InputError(f"{source.path}: entry {number} of {key} needs {' and '.join(needs)}")
    return items


def _cytoscape(source: Source, elements: Any) -> tuple[Any, Any]:
    if isinstance(elements, dict):
        parts = [_objects(source, elements.get(key, []), key, ("data",)) for key in ("nodes", "edges")]
        return [item["data"] for item in parts[0]], [item["data"] for item in parts[1]]
    items = _objects(
        source, [item["data"] for item in _objects(source, elements, "elements", ("data",))], "elements", ()
    )
    return [item for item in items if "source" not in item], [item for item in items if "source" in item]


def _adjacency(source: Source, nodes: Any, rows: Any) -> list[dict[str, Any]]:
    nodes = _objects(source, nodes, "nodes", ("id",))
    require(isinstance(rows, list) and len(rows) == len(nodes), f"{source.path}: adjacency needs a list for each node")
    return [
        link | {"source": node["id"], "target": link["id"]}
        for node, row in zip(nodes, rows, strict=True)
        for link in _objects(source, row, "adjacency", ("id",))
    ]


def _graph(source: Source, document: dict[str, Any]) -> Instance:
    own: tuple[str, ...] = _OWN
    if "elements" in document:
        kind, (nodes, links), own = "Cytoscape", _cytoscape(source, document["elements"]), (*_OWN, "value", "name")
    elif "adjacency" in document:
        kind = "adjacency"
        nodes = document["nodes"]
        links = _adjacency(source, document["nodes"], document["adjacency"])
    else:
        require(len(document.keys() & {"edges", "links"}) == 1, f"{source.path}: nodes go with either edges or links")
        kind, nodes, links = "node-link", document["nodes"], document.get("edges", document.get("links"))
    source.format += f" ({kind})"
    source.unused("keys", (key for key in document if key not in _STRUCTURE))
    return from_attributes(
        source,
        [(json_label(node["id"]), node) for node in _objects(source, nodes, "nodes", ("id",))],
        [(json_label(x["source"]), json_label(x["target"]), x) for x in _objects(source, links, "edges", _OWN[1:3])],
        directed=document.get("directed") not in (False, "false"),
        own=own,
    )


def read_document(source: Source, document: Any, layout: Layout) -> Instance | Pool | Table:
    if isinstance(document, dict) and document.keys() & {"nodes", "elements"}:
        return _graph(source, document)
    if is_pool(document):
        source.format += " (kep_solver)"
        return read_pool(source, document)
    if table := json_rows(document, layout):
        source.format += " (table)"
        return json_table(*table, layout, source)
    raise InputError(f"{source.path} is neither node-link data (nodes, with edges), a kep_solver pool nor a table")
