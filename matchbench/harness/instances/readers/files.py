"""Read a file in any format."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.instance import Instance
from matchbench.harness.config.yaml_files import unknown
from matchbench.harness.instances.assemble import Edges, Vertices
from matchbench.harness.instances.pools import Pool, as_instance
from matchbench.harness.instances.readers import (
    frames,
    kep_solver,
    kidney,
    matrices,
    network_texts,
    numbered_lists,
    trees,
    xml_graphs,
)
from matchbench.harness.instances.readers.delimited import read_delimited
from matchbench.harness.instances.readers.detection import detect
from matchbench.harness.instances.readers.documents import read_document
from matchbench.harness.instances.readers.grids import Table, edges_of, vertices_of
from matchbench.harness.instances.readers.headers import EDGES, VERTICES, Layout
from matchbench.harness.instances.readers.source import Source
from matchbench.harness.instances.readers.workbooks import read_workbook
from matchbench.harness.instances.reading import Account, Column, Reading

Content = Instance | Pool | Edges | Table
_TABLES: dict[str, Callable[[Source, Layout], Content]] = {
    "table": read_delimited,
    "edgelist": read_delimited,
    "xlsx": read_workbook,
    "parquet": frames.read_parquet,
    "feather": frames.read_feather,
    "json": lambda source, layout: read_document(source, trees.parse_json(source), layout),
    "yaml": lambda source, layout: read_document(source, trees.parse_yaml(source), layout),
}
_GRAPHS: dict[str, Callable[[Source], Content]] = {
    "sized": numbered_lists.read_sized,
    "konect": numbered_lists.read_konect,
    "dimacs": numbered_lists.read_dimacs,
    "pajek": numbered_lists.read_pajek,
    "mtx": matrices.read_matrix_market,
    "npz": matrices.read_npz,
    "networkx": network_texts.read_with_attributes,
    "adjlist": network_texts.read_adjacency,
    "lgl": network_texts.read_lgl,
    "gml": network_texts.read_gml,
    "graph6": network_texts.read_graph6,
    "graphml": xml_graphs.read_graphml,
    "gexf": xml_graphs.read_gexf,
    "wmd": kidney.read_wmd,
    "input": kidney.read_input,
    "xml": kep_solver.read_xml_pool,
}
FORMATS = (*_TABLES, *_GRAPHS)
_WITHOUT_ARCS = ("konect", "dimacs", "pajek", "mtx", "npz", "adjlist", "lgl", "graph6")
_ALSO_CALLED = {"csv": "table", "tsv": "table", "ncol": "edgelist", "sparse6": "graph6", "preflib": "wmd"}


def _content(source: Source, layout: Layout) -> Content:
    named = source.reading.format
    source.format = name = _ALSO_CALLED.get(named, named) if named else detect(source, layout)
    if name not in FORMATS:
        raise unknown("instance.format", name, FORMATS)
    problem = f"{source.path} is {name}, which is not read as a pool of arcs; a table of source and target is"
    require(not (source.reading.caps and name in _WITHOUT_ARCS), problem)
    return _TABLES[name](source, layout) if name in _TABLES else _GRAPHS[name](source)


def read_table(key: str, path: str, reading: Reading, layout: Layout) -> tuple[Table, Source]:
    """A second file, which `key` names."""
    source = Source(os.path.expanduser(path), replace(reading, format=None, part=None))
    if not isinstance(table := _content(source, layout), Table):
        raise InputError(f"{key}: {path} must be a table")
    return table, source


def _listed_vertices(path: str, source: Source) -> Vertices:
    table, second = read_table("instance.vertices", path, source.reading, VERTICES)
    vertices = vertices_of(table, second)
    source.notes += [f"in {path}, {note}" for note in second.all_notes()]
    source.digest = f"{source.digest}{second.digest}"
    source.origins |= {name: f"{origin} of {path}" for name, origin in second.origins.items()}
    return vertices


def load_file(path: str, reading: Reading) -> tuple[Instance, Account]:
    source = Source(path, reading)
    content = _content(source, EDGES._replace(named=reading.columns))
    if isinstance(content, Table):
        content = edges_of(content, source, _listed_vertices(reading.vertices, source) if reading.vertices else None)
    else:
        require(
            reading.vertices is None, f"instance.vertices goes with a table or an edge list, not with {source.format}"
        )
        for name in reading.columns.keys() - ({"p", "weight"} if not isinstance(content, Pool) else set()):
            source.notes.append(f"instance.{name}_column is unused: {source.format} has no such choice")
    instance = content if isinstance(content, Instance) else as_instance(content, source)
    instance.notes = tuple(dict.fromkeys(source.all_notes()))
    return instance, Account(
        path,
        reading,
        source.format,
        source.origins,
        digest=hashlib.sha256(str(source.digest).encode()).hexdigest()[:32],
    )


def read_file(
    path: str,
    vertices: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | int | None = None,
    weighted: bool = False,
    format: str | None = None,
    part: str | int | None = None,
    header: bool | None = None,
    delimiter: Literal["comma", "semicolon", "tab", "bar", "space"] | None = None,
    comments: bool | None = None,
    ids: Literal["text", "numbers"] | None = None,
    source_column: Column = None,
    target_column: Column = None,
    p_column: Column = None,
    weight_column: Column = None,
) -> Instance:
    """The target of `instance=file`, whose signature gives the keys."""
    keys: dict[str, Any] = dict(locals())
    return load_file(keys.pop("path"), Reading(**keys))[0]
