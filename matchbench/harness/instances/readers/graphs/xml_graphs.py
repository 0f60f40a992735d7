"""GraphML and GEXF. The XML is first reduced to one flat graph whose values are all text, then read by NetworkX."""

import io
from xml.etree.ElementTree import Element, tostring

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.instances.readers.graphs.network_texts import chosen_graph, library_errors
from matchbench.harness.instances.readers.graphs.networks import TWO_WAY, from_networkx
from matchbench.harness.instances.readers.source import Source
from matchbench.harness.instances.readers.trees import parse_xml


def _keep_directions(graph: Element, default: str, is_arc: dict[Element, bool]) -> None:
    """Record each edge's direction in its id. `default` names the attribute that gives the graph's direction.

    An edge may override its graph's direction. NetworkX refuses such mixed graphs, but it keeps the edges' ids.
    """
    for number, (edge, directed) in enumerate(is_arc.items()):
        edge.set("id", f"{'arc' if directed else TWO_WAY} {number}")
    if any(is_arc.values()):
        graph.set(default, "directed")


def _flatten(graph: Element, source: Source) -> None:
    """Move the nodes and edges of nested graphs to the top level. The node that held a graph stays as a vertex."""
    nodes = list(graph.iter("node"))
    edges = list(graph.iter("edge"))
    groups = [(item, inner) for item in (*nodes, *edges) for inner in item.findall("graph")]
    for item, inner in groups:
        item.remove(inner)
    for item in (*nodes, *edges):
        needs = ("id",) if item.tag == "node" else ("source", "target")
        require(item.attrib.keys() >= set(needs), f"{source.path}: each {item.tag} needs {' and '.join(needs)}")
        item.attrib = {key: item.attrib[key] for key in needs}
    graph[:] = [*graph.iter("hyperedge"), *nodes, *edges]
    if groups:
        source.notes.append(f"{counted(len(groups), 'nested graph')} merged into the outer one")


def _make_keys_text(keys: list[Element], source: Source) -> dict[str, dict[str, str]]:
    """Declare every attribute as text with no default. Returns the defaults that the nodes and the edges had."""
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for key in keys:
        name = key.get("attr.name") or key.get("yfiles.type") or key.get("id") or ""
        scope = key.get("for", "all")
        default = key.findtext("default")
        if default is not None and scope == "all":
            defaults["edge"][name] = default
            source.notes.append(f"the default of {name!r}, which is for all, was given to the edges only")
        elif default is not None and scope in defaults:
            defaults[scope][name] = default
        key.attrib = {"id": key.get("id", ""), "for": scope, "attr.name": name, "attr.type": "string"}
        key[:] = []
    return defaults


def read_graphml(source: Source) -> Instance:
    import networkx as nx

    root = parse_xml(source)
    graphs, keys = root.findall("graph"), root.findall("key")
    graph = graphs[chosen_graph(source, len(graphs))]
    is_arc = {
        edge: edge.get("directed", str(inner.get("edgedefault") == "directed")).strip().lower() in ("true", "1")
        for inner in graph.iter("graph")
        for edge in inner.findall("edge")
    }
    _flatten(graph, source)
    if source.reading.caps:
        _keep_directions(graph, "edgedefault", is_arc)
    defaults = _make_keys_text(keys, source)
    # What is inside a value, such as yEd's drawing, is dropped.
    for data in graph.iter("data"):
        data[:] = []
    root[:] = [*keys, graph]
    root.tag = "graphml"
    root.attrib = {"xmlns": "http://graphml.graphdrawing.org/xmlns"}
    with library_errors(source, "GraphML"):
        network = nx.parse_graphml(tostring(root, "unicode"), force_multigraph=True)
    for kind, items in (("node", network.nodes(data=True)), ("edge", network.edges(data=True))):
        for *_, data in items:
            data.update(defaults[kind] | data)
    for *_, name, data in network.edges(keys=True, data=True):
        if str(name).startswith(TWO_WAY):
            data[TWO_WAY] = True
    return from_networkx(network, source, from_file=True)


def read_gexf(source: Source) -> Instance:
    import networkx as nx

    root = parse_xml(source)
    graphs = root.findall("graph")
    root[:] = [graphs[chosen_graph(source, len(graphs))]]
    for attribute in root.iter("attribute"):
        attribute.set("type", "string")
    usual = root[0].get("defaultedgetype")
    is_arc = {edge: edge.attrib.pop("type", usual) == "directed" for edge in root.iter("edge")}
    if source.reading.caps:
        _keep_directions(root[0], "defaultedgetype", is_arc)
    root.tag = "gexf"
    root.attrib = {"xmlns": "http://www.gexf.net/1.2draft", "version": "1.2"}
    with library_errors(source, "GEXF"):
        network = nx.read_gexf(io.BytesIO(tostring(root)))
    for kind, items in (("node", network.nodes(data=True)), ("edge", network.edges(data=True))):
        for *_, data in items:
            data.update(network.graph.get(f"{kind}_default", {}) | data)
    if source.reading.caps:
        for *_, data in network.edges(data=True):
            data[TWO_WAY] = data["id"].startswith(TWO_WAY)
    return from_networkx(network, source, from_file=True, own=["id"])
