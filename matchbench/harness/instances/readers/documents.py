"""JSON (node-link, or a kidney pool) and GraphML."""

import json
import re
import warnings
from typing import Any
from xml.etree.ElementTree import ParseError

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.harness.instances.networks import from_attributes, from_networkx
from matchbench.harness.instances.readers.kidney import json_label, read_kep_json
from matchbench.harness.instances.readers.source import Source


def _objects(source: Source, document: dict[str, Any], key: str, needs: tuple[str, ...]) -> list[dict[str, Any]]:
    items = document[key]
    require(isinstance(items, list), f"{source.path}: {key} must be a list")
    for number, item in enumerate(items, 1):
        if not (isinstance(item, dict) and all(item.get(name) is not None for name in needs)):
            raise InputError(f"{source.path}: entry {number} of {key} needs {' and '.join(needs)}")
    return items


def read_json(source: Source) -> Instance:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(f"{source.path}: the key {max(result, key=keys.count)!r} appears twice in one object")
        return result

    try:
        document = json.load(source.stream(), object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        raise InputError(f"{source.at(error.lineno)}: not valid JSON ({error.msg}, column {error.colno})") from None
    keys = set(document) if isinstance(document, dict) else set()
    if keys & {"data", "donors"} and "nodes" not in keys:
        return read_kep_json(source, document)
    require(
        "nodes" in keys and len(keys & {"edges", "links"}) == 1,
        f"{source.path} is neither node-link JSON (nodes, with edges or links) nor a kep_solver pool",
    )
    nodes = _objects(source, document, "nodes", ("id",))
    links = _objects(source, document, "edges" if "edges" in keys else "links", ("source", "target"))
    return from_attributes(
        source.path,
        [(json_label(node["id"]), node) for node in nodes],
        [(json_label(link["source"]), json_label(link["target"]), link) for link in links],
    )


def read_graphml(source: Source) -> Instance:
    import networkx as nx

    declares = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)", source.data, re.IGNORECASE)
    text = source.data if declares else source.stream().read().lstrip()
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, force_multigraph=True)
    except ParseError as error:
        raise InputError(f"{source.at(error.position[0])}: not valid XML ({error})") from None
    except (nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{source.path} is not valid GraphML: {error}") from None
    for kind, items in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        for *_, data in items:
            data.update(graph.graph.get(f"{kind}_default", {}) | data)
    return from_networkx(graph, source.path)
