"""Write a graph with other libraries' default settings, in each format that they and we share."""

import json
from typing import NamedTuple

import igraph
import networkx as nx
import scipy.io
import scipy.sparse


class Writer(NamedTuple):
    """What the format keeps: `labels` (else only the order of the vertices), their `spaces`, `weights`, `p`."""

    write: object
    keeps: str


def _json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def _frame(method, **options):
    def write(graph, path):
        with open(path, "wb") as file:
            getattr(nx.to_pandas_edgelist(graph), method)(file, **options)

    return write


def _igraph(method):
    def write(graph, path):
        edges = nx.to_pandas_edgelist(graph).astype({"source": str, "target": str})
        made = igraph.Graph(n=len(graph), vertex_attrs={"name": [*map(str, graph)]})
        made.add_edges([*zip(edges.source, edges.target, strict=True)], edges[["weight", "p"]].to_dict("list"))
        getattr(made, method)(str(path))

    return write


def _matrix(save, convert=nx.to_scipy_sparse_array):
    def write(graph, path):
        with open(path, "wb") as file:
            save(file, convert(graph))

    return write


ALL = "labels spaces weights p"
WRITERS = {
    "networkx.edgelist": Writer(nx.write_edgelist, "labels weights p"),
    "networkx.weighted": Writer(nx.write_weighted_edgelist, "labels weights"),
    "networkx.adjlist": Writer(nx.write_adjlist, "labels"),
    "networkx.gml": Writer(lambda graph, path: nx.write_gml(graph, path, str), ALL),
    "networkx.net": Writer(nx.write_pajek, "labels spaces weights"),
    "networkx.gexf": Writer(nx.write_gexf, ALL),
    "networkx.graphml": Writer(nx.write_graphml, ALL),
    "networkx.g6": Writer(nx.write_graph6, "spaces"),
    "networkx.s6": Writer(
        lambda graph, path: nx.write_sparse6(nx.convert_node_labels_to_integers(graph), path), "spaces"
    ),
    "node_link.json": Writer(_json(lambda graph: nx.node_link_data(graph, edges="edges")), ALL),
    "adjacency.json": Writer(_json(nx.adjacency_data), ALL),
    "cytoscape.json": Writer(_json(nx.cytoscape_data), ALL),
    "scipy.mtx": Writer(_matrix(scipy.io.mmwrite), "spaces weights"),
    "dense.mtx": Writer(_matrix(scipy.io.mmwrite, nx.to_numpy_array), "spaces weights"),
    "scipy.npz": Writer(_matrix(scipy.sparse.save_npz), "spaces weights"),
    **{f"pandas.{end}": Writer(_frame(f"to_{end}"), ALL) for end in ("csv", "parquet", "feather")},
    "pandas.xlsx": Writer(_frame("to_excel"), ALL),
    **{
        f"{how}.json": Writer(_frame("to_json", orient=how), ALL)
        for how in ("columns", "index", "records", "split", "table")
    },
    "igraph.edgelist": Writer(_igraph("write_edgelist"), "spaces"),
    "igraph.ncol": Writer(_igraph("write_ncol"), "ascii labels weights"),
    "igraph.lgl": Writer(_igraph("write_lgl"), "ascii labels weights"),
    "igraph.net": Writer(_igraph("write_pajek"), "labels spaces weights"),
    "igraph.gml": Writer(_igraph("write_gml"), ALL),
    "igraph.graphml": Writer(_igraph("write_graphml"), ALL),
    "igraph.graphmlz": Writer(_igraph("write_graphmlz"), ALL),
}


def random_graph(rng, keeps):
    """Labels are numbers, or text with digits, accents and perhaps spaces."""
    n = int(rng.integers(3, 14))
    words = ["n", "007"]
    if "ascii" not in keeps:
        words += ["Zoë", "Ünver", "東京"]
    if "spaces" in keeps:
        words += ["Pair ", "St. Mary's ", "São Tomé "]
    numbers = rng.choice(40, n, replace=False).tolist()
    labels = numbers if rng.random() < 0.4 else [f"{rng.choice(words)}{number}" for number in numbers]
    graph = nx.Graph()
    graph.add_nodes_from(labels)
    for u, v in {(0, 1), *nx.gnp_random_graph(n, 0.4, int(rng.integers(1e6))).edges}:
        graph.add_edge(labels[u], labels[v], weight=int(rng.integers(1, 90)) / 4, p=int(rng.integers(1, 9)) / 8)
    return graph
