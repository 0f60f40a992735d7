"""Read a parsed JSON or YAML document: a graph in one of several layouts, a kidney pool, a table or a matrix."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.instances.readers.assemble import truths
from matchbench.harness.instances.readers.graphs.counted import AS_A_TABLE
from matchbench.harness.instances.readers.graphs.networks import Links, from_attributes
from matchbench.harness.instances.readers.kidney.dense_matrices import Matrix, matrix_of
from matchbench.harness.instances.readers.kidney.kep_solver import is_pool, json_label, read_pool
from matchbench.harness.instances.readers.kidney.listed_pool import Pool
from matchbench.harness.instances.readers.kidney.matrix_shapes import is_matrix
from matchbench.harness.instances.readers.source import HEAD, Source
from matchbench.harness.instances.readers.tables.frames import all_of, json_rows, json_table
from matchbench.harness.instances.readers.tables.grids import Row, Table, cell_text, is_blank
from matchbench.harness.instances.readers.tables.headers import Layout

_FORMAT_ATTRIBUTES = ("id", "source", "target", "key")
_STRUCTURE = {"nodes", "edges", "links", "adjacency", "elements", "directed", "multigraph", "graph", "data"}


def _objects(source: Source, items: Any, key: str, needs: tuple[str, ...]) -> list[dict[str, Any]]:
    """Check that `items`, the value of `key`, is a list of objects that all have the fields in `needs`."""
    require(isinstance(items, list), f"{source.path}: {key} must be a list")
    for number, item in enumerate(items, 1):
        if not (isinstance(item, dict) and all(item.get(name) is not None for name in needs)):
            raise InputError(f"{source.path}: entry {number} of {key} needs {' and '.join(needs)}")
    return items


def _cytoscape(source: Source, elements: Any) -> tuple[Any, Any]:
    """The nodes and the edges. Cytoscape has them either in two lists or in one."""

    def data_of(items: Any, key: str) -> list[Any]:
        return [item["data"] for item in _objects(source, items, key, ("data",))]

    if isinstance(elements, dict):
        return data_of(elements.get("nodes", []), "nodes"), data_of(elements.get("edges", []), "edges")
    items = _objects(source, data_of(elements, "elements"), "elements", ())
    nodes = [item for item in items if "source" not in item]
    edges = [item for item in items if "source" in item]
    return nodes, edges


def _adjacency(source: Source, nodes: Any, rows: Any) -> list[dict[str, Any]]:
    nodes = _objects(source, nodes, "nodes", ("id",))
    require(isinstance(rows, list) and len(rows) == len(nodes), f"{source.path}: adjacency needs a list for each node")
    return [
        link | {"source": node["id"], "target": link["id"]}
        for node, row in zip(nodes, rows, strict=True)
        for link in _objects(source, row, "adjacency", ("id",))
    ]


def _graph(source: Source, document: dict[str, Any]) -> Instance:
    own: tuple[str, ...] = _FORMAT_ATTRIBUTES
    if "elements" in document:
        kind = "Cytoscape"
        nodes, links = _cytoscape(source, document["elements"])
        own = (*_FORMAT_ATTRIBUTES, "value", "name")
    elif "adjacency" in document:
        kind = "adjacency"
        nodes = document["nodes"]
        links = _adjacency(source, document["nodes"], document["adjacency"])
    else:
        require(len(document.keys() & {"edges", "links"}) == 1, f"{source.path}: nodes go with either edges or links")
        kind = "node-link"
        nodes = document["nodes"]
        links = document.get("edges", document.get("links"))
    source.format += f" ({kind})"
    source.unused("keys", (key for key in document if key not in _STRUCTURE))
    vertices = [(json_label(node["id"]), node) for node in _objects(source, nodes, "nodes", ("id",))]
    links = _objects(source, links, "edges", ("source", "target"))
    edges = [(json_label(link["source"]), json_label(link["target"]), link) for link in links]
    return from_attributes(source, vertices, edges, _is_directed(source, document, edges, kind), own=own)


def _is_directed(source: Source, document: dict[str, Any], edges: Links, kind: str) -> bool:
    """Whether the graph is directed. Programs disagree on the default, which matters for a pool of arcs."""
    if document.get("directed") is not None:
        return bool(truths([document["directed"]], "directed", lambda row: source.path)[0])
    if source.reading.caps:
        arcs = {(u, v) for u, v, _ in edges}
        # An adjacency list has each undirected edge in both directions.
        has_reverse = [(v, u) in arcs for u, v in arcs if u != v]
        require(
            any(has_reverse) and not (kind == "adjacency" and all(has_reverse)),
            f'{source.path} does not say whether its edges are arcs or two-way swaps; add "directed": true or '
            '"directed": false beside its nodes',
        )
        source.notes.append("it does not say whether it is directed, but lists pairs both ways, and was read as arcs")
    return True


def _grid_of(document: Any) -> tuple[Iterable[Any], bool] | None:
    """The rows of a possible matrix, with any labels, and whether the layout says which axis is the rows.

    The rows are made lazily, since most documents are not matrices, and a sparse one is far larger in dense form.
    """
    if isinstance(document, dict) and all_of(list, document.get("data")) and isinstance(document.get("columns"), list):
        labels = document.get("index")
        if not isinstance(labels, list) or len(labels) != len(document["data"]):
            return itertools.chain([document["columns"]], document["data"]), True
        rows = ([label, *row] for label, row in zip(labels, document["data"], strict=True))
        return itertools.chain([["", *document["columns"]]], rows), True
    if isinstance(document, dict) and all_of(dict, list(document.values())):
        inner = list({label: None for row in document.values() for label in row})
        rows = ([label, *map(row.get, inner)] for label, row in document.items())
        return itertools.chain([["", *inner]], rows), False
    if all_of(dict, document):
        names = list({name: None for record in document for name in record})
        rows = ([*map(record.get, names)] for record in document)
        return itertools.chain([names], rows), True
    return (document, True) if all_of(list, document) else None


def _numbered_rows(grid: Iterable[Any]) -> Iterator[Row]:
    for number, row in enumerate(grid, 1):
        yield number, ["null" if value is None else cell_text(value) for value in row]


def _matrix_in(source: Source, document: Any, layout: Layout) -> Matrix | None:
    """A matrix may be the whole document, or its only list of lists."""
    if isinstance(document, dict) and layout.is_header(list(document)):
        return None
    found = _grid_of(document)
    others = []
    if found is None and isinstance(document, dict):
        keys = [key for key, value in document.items() if all_of(list, value)]
        if len(keys) == 1:
            found = (document[keys[0]], True)
            others = [key for key in document if key != keys[0]]
    if found is None:
        return None
    grid, has_direction = found
    rows = _numbered_rows(grid)
    head = [row for row in itertools.islice(rows, HEAD) if not is_blank(row[1])]
    if not is_matrix(head, layout, source):
        return None
    require(
        has_direction
        or source.keys.get("transpose") is not None
        or not (source.reading.caps or source.reading.arrivals),
        f"{source.path} is a matrix of objects in objects; set instance.transpose=false if the outer keys are its rows "
        "(the donors), or instance.transpose=true if they are its columns, as pandas writes them",
    )
    source.unused("keys", others)
    return matrix_of(itertools.chain(head, rows), f"{source.path}, row", source)


def _holds_numbers(grid: Iterable[Any]) -> bool:
    """Whether the first rows under a header have only numbers beside their labels."""
    cells = [cell for row in itertools.islice(grid, 1, HEAD) for cell in row[1:] if cell is not None]
    return bool(cells) and all(isinstance(cell, int | float) for cell in cells)


def _lists_neighbours(document: Any, layout: Layout) -> bool:
    """Whether the document maps each key to a list of other keys, and the lists differ in length."""
    if not isinstance(document, dict) or not all_of(list, list(document.values())) or layout.is_header(list(document)):
        return False
    are_keys = all(str(value) in document for values in document.values() for value in values)
    return are_keys and len(set(map(len, document.values()))) > 1


def read_document(source: Source, document: Any, layout: Layout) -> Instance | Pool | Table | Matrix:
    if isinstance(document, dict) and document.keys() & {"nodes", "elements"}:
        return _graph(source, document)
    if is_pool(document):
        source.format += " (kep_solver)"
        return read_pool(source, document)
    require(
        not _lists_neighbours(document, layout),
        f"{source.path} is in a layout that we do not know. The nearest is a list of neighbours (instance.format="
        f"adjlist), which is text with a line for each vertex. Or {AS_A_TABLE}",
    )
    if matrix := _matrix_in(source, document, layout):
        return matrix
    if table := json_rows(document, layout):
        source.format += " (table)"
        return json_table(*table, layout, source)
    if (found := _grid_of(document)) and _holds_numbers(found[0]):
        raise InputError(
            f"{source.path} is in a layout that we do not know. The nearest is a matrix of objects in objects; to read "
            "it as one, set instance.format=matrix"
        )
    raise InputError(
        f"{source.path} is neither node-link data (nodes, with edges), a kep_solver pool, a table nor a matrix"
    )
