"""Choose the reader for a file."""

from typing import Literal

from matchbench.algorithms.errors import require
from matchbench.algorithms.instance import Instance
from matchbench.harness.instances.readers import documents, edge_lists, kidney, tables
from matchbench.harness.instances.readers.source import Source

_WHOLE_FILE_READERS = {
    ".wmd": kidney.read_wmd,
    ".input": kidney.read_input,
    ".json": documents.read_json,
    ".graphml": documents.read_graphml,
}
_TABLES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm")


def read_file(
    path: str,
    vertices: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    sheet: str | int | None = None,
    weighted: bool = False,
) -> Instance:
    """The instance in a file, by its ending. Any other ending is a table if it has a header, else an edge list."""
    source = Source(path, encoding)
    require(source.suffix not in (".xls", ".ods"), f"{path}: save this workbook as xlsx or CSV")
    mark, listed = {"point": ".", "comma": ",", None: None}[decimal], None
    if source.suffix in _WHOLE_FILE_READERS:
        require(vertices is None, f"instance.vertices goes with a table or an edge list, not with {path}")
        instance = _WHOLE_FILE_READERS[source.suffix](source)
    else:
        if vertices is not None:
            second = Source(vertices, encoding)
            listed = tables.read_vertices(second, mark)
            source.notes += [f"in {vertices}, {note}" for note in second.notes]
        if source.suffix in _TABLES or (source.suffix != ".mtx" and tables.find_delimiter(source)):
            instance = tables.read_table(source, listed, mark, None if sheet is None else str(sheet))
        else:
            instance = edge_lists.read_edge_list(source, listed, weighted)
    instance.notes = (*source.notes, *instance.notes)
    return instance
