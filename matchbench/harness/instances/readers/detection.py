"""Detect a file's format, from its content if possible, and otherwise from its extension."""

import itertools
import re
import zipfile
from io import BytesIO

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.instances.readers.graphs import numbered_lists
from matchbench.harness.instances.readers.graphs import sparse_matrices as matrices
from matchbench.harness.instances.readers.graphs.counted import fields, is_whole
from matchbench.harness.instances.readers.graphs.network_texts import WITH_ATTRIBUTES
from matchbench.harness.instances.readers.kidney.matrix_shapes import is_matrix
from matchbench.harness.instances.readers.kidney.plain_text import is_end
from matchbench.harness.instances.readers.source import HEAD, Line, Lines, Source
from matchbench.harness.instances.readers.tables.delimited import matrix_rows
from matchbench.harness.instances.readers.tables.delimiters import header_delimiter
from matchbench.harness.instances.readers.tables.grids import is_blank
from matchbench.harness.instances.readers.tables.headers import Layout

_UNREAD_BYTES = {
    rb"\xd0\xcf\x11\xe0": "an xls workbook",
    rb"\x28\xb5\x2f\xfd": "packed with zstd",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"SQLite format 3": "an SQLite database",
    rb"%PDF-\d": "a PDF document",
    rb"(RD[XA]\d\n|X\n\0\0\0)": "an R data file",
    rb"\xe2\x9b\xbe gt": "a graph-tool file",
}
"""The magic numbers of unsupported binary formats, with their descriptions for the error message."""
_UNREAD_TEXT = {
    r"(?is)(/\*.*?\*/\s*)?(strict\s+)?(di)?graph(\s+(\w+|\"[^\"]*\"))?\s*\{(?![}'])": "a Graphviz DOT file",
    r"LEDA\.GRAPH": "a LEDA file",
    r"(?i)dl[\s,]+n[rcm]?\s*=": "a UCINET DL file",
    r"(?i)nodedef>": "a GDF file",
    r"\(tlp ": "a Tulip file",
    r"(?i)<(!doctype\s+)?html": "a web page",
    r"version https://git-lfs": "a Git LFS pointer, not the data",
    r"(?s).{0,400}# DATA TYPE: *(soc|soi|toc|toi|cat)\b": "a PrefLib file of preferences, not of a pool",
}
"""The same for the first lines of unsupported text formats."""
_UNREAD_ENDINGS = {
    ".xls": "an xls workbook",
    ".ods": "an OpenDocument workbook",
    ".metis": "a METIS file",
    ".ndds": "the altruists of the .input file beside it",
}
_TEXT = {
    r"(?i)%+\s*matrixmarket": "mtx",
    r"(?ms).*^# NUMBER ALTERNATIVES:": "wmd",
    r"(?i)nr_pairs\s*=": "recourse",
    r"(?i)(%.*\n)*\*(vertices|network)\b": "pajek",
    r"(#.*\n)*((Creator|Version) .*\n)*graph\s*\[": "gml",
    r">>(di)?(graph|sparse)6<<": "graph6",
    r"#.*\n# GMT \w{3} ": "adjlist",
    r"(?s)(\{\s*(\"|\}\s*$)|\[\s*([\[{\"]|\]\s*$))": "json",
    r"(#.*\n|%YAML.*\n)*(---|(schema|donors|data|recipients|nodes|directed):\s)": "yaml",
}
"""Patterns for the first lines of supported text formats."""
_ENDINGS = {
    ".wmd": "wmd", ".input": "input", ".json": "json", ".jsonl": "json", ".yaml": "yaml", ".yml": "yaml",
    ".graphml": "graphml", ".gexf": "gexf", ".gml": "gml", ".xml": "xml", ".g6": "graph6", ".s6": "graph6",
    ".adjlist": "adjlist", ".lgl": "lgl", ".parquet": "parquet", ".xlsx": "xlsx", ".xlsm": "xlsx", ".npz": "npz",
}  # fmt: skip
_XML_ROOT = re.compile(r"(?s)(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>\s*)*+<(\w+:)?([\w-]+)[^<>]*>")
_XML_FORMATS = {"graphml": "graphml", "gexf": "gexf"}


def _unread(source: Source, what: str) -> InputError:
    return InputError(
        f"{source.path} is {what}, which matchbench does not read; save the edges as CSV, xlsx or GraphML"
    )


def _binary_format(source: Source) -> str | None:
    data = source.data
    for magic, what in _UNREAD_BYTES.items():
        if re.match(magic, data):
            raise _unread(source, what)
    if data.startswith(b"PK\x03\x04"):
        names = zipfile.ZipFile(BytesIO(data)).namelist()
        if "mimetype" in names:
            raise _unread(source, _UNREAD_ENDINGS[".ods"])
        return "npz" if "format.npy" in names else "xlsx"
    if data.startswith(b"PAR1") and b"\0" in data:
        return "parquet"
    return "feather" if data.startswith(b"ARROW1\0") else None


def _line_after(lines: Lines, skipped: int) -> Line | None:
    return next(itertools.islice(lines, skipped, None), None)


def _pool_layout(source: Source) -> str | None:
    """Detect the two kidney formats that start with a line `n m`.

    In PrefLib's older layout the vertices' names come next. An `.input` file has further lines after its m arcs.
    """
    lines = source.content()
    head = [fields(text) for _, text in itertools.islice(lines, 2)]
    if len(head) < 2:
        return None
    sizes, second = head
    if len(sizes) != 2 or not all(map(is_whole, sizes)):
        return None
    n, m = (min(int(size), 1 << 60) for size in sizes)

    names_a_vertex = second[0] == "1" and len(second) == 2
    if names_a_vertex and n:
        after_names = _line_after(lines, n - 1)
        is_arc = after_names and len(fields(after_names[1])) == 3 and "," in after_names[1]
        return "wmd" if is_arc else None
    if len(second) != 3:
        return None
    if second == ["-1"] * 3:
        return "input"
    after_arcs = _line_after(lines, max(m - 1, 0))
    is_end_or_chance = after_arcs and (is_end(after_arcs) or len(fields(after_arcs[1])) == 1)
    return "input" if is_end_or_chance else None


def _is_lgl(source: Source, texts: list[str], content: list[str]) -> bool:
    """Whether lines `# vertex` are headings of lists of neighbours, rather than comments above a list of edges."""
    headings = [text for text in texts if text.startswith("#")]
    all_at_the_top = headings == texts[: len(headings)]
    each_is_one_name = all(re.fullmatch(r"# \S+", text) for text in (texts[0], *headings))
    if len(headings) < 2 or all_at_the_top or not each_is_one_name:
        return False
    rows = [text.split() for text in content]
    if all(len(row) == 1 for row in rows) or source.suffix == ".lgl":
        return True
    may_be_weighted_neighbours = all(len(row) == 2 and re.fullmatch(r"[\d.e+-]+", row[1]) for row in rows)
    require(
        not may_be_weighted_neighbours,
        f"{source.path} could be LGL or a list of edges; set instance.format=lgl or instance.format=edgelist",
    )
    return False


def _line_format(source: Source, texts: list[str]) -> str | None:
    """Detect the formats that can be recognised by the shape of their first lines."""
    content = [text for _, text in itertools.islice(source.content(), HEAD)]
    # A DIMACS comment starts with the word c.
    first = next((text for _, text in source.lines() if text != "c" and not text.startswith(("c ", "c\t"))), "")
    if numbered_lists.KONECT.fullmatch(texts[0]):
        return "konect"
    if numbered_lists.DIMACS.fullmatch(" ".join(first.split())):
        return "dimacs"
    if content and all(WITH_ATTRIBUTES.fullmatch(text) for text in content):
        return "networkx"
    if _is_lgl(source, texts, content):
        return "lgl"
    if all(re.fullmatch(r":?[?-~]+", text) for text in texts) and source.suffix != ".csv":
        return "graph6"
    return None


def _is_text_matrix(source: Source, layout: Layout) -> bool:
    filled = (row for row in matrix_rows(source)[0] if not is_blank(row[1]))
    try:
        head = list(itertools.islice(filled, HEAD))
    except InputError:
        return False  # A file that cannot be split as a matrix may still be in another format.
    return is_matrix(head, layout, source)


def _text_format(source: Source, layout: Layout) -> str:
    texts = [text for _, text in source.head]
    require(texts, f"{source.path} is empty")
    opening = "\n".join(text[:2000] for text in texts) + "\n"
    for pattern, what in _UNREAD_TEXT.items():
        if re.match(pattern, opening):
            raise _unread(source, what)
    root = _XML_ROOT.match(opening)
    if root and (root[1] or root[4] in (*_XML_FORMATS, "data") or "</" in opening):
        return _XML_FORMATS.get(root[4], "xml")
    found = next((name for pattern, name in _TEXT.items() if re.match(pattern, opening)), None)
    if found == "mtx" and not matrices.has_size_line(source):
        source.notes.append("it has a Matrix Market banner but no size line, so it was read as an edge list")
        return "edgelist"
    if found in ("mtx", "wmd", "json") or (found and not header_delimiter(source, layout)):
        return found
    if (by_ending := _ENDINGS.get(source.suffix)) in ("json", "yaml") and found:
        return found
    if header_delimiter(source, layout) and by_ending not in ("json", "yaml"):
        return "table"
    if found := _pool_layout(source) or _line_format(source, texts) or by_ending:
        return found
    if _is_text_matrix(source, layout):
        return "matrix"
    if source.suffix in _UNREAD_ENDINGS:
        raise _unread(source, _UNREAD_ENDINGS[source.suffix])
    return "sized" if numbered_lists.starts_with_sizes(source) else "edgelist"


def container_of(source: Source) -> str:
    """The kind of file that holds a matrix: a binary format, "json", "yaml" or "text"."""
    if found := _binary_format(source):
        return found
    if source.head and source.head[0][1].startswith(("[", "{")):
        return "json"
    return "yaml" if _ENDINGS.get(source.suffix) == "yaml" else "text"


def detect(source: Source, layout: Layout) -> str:
    if found := _binary_format(source):
        return found
    if re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)", source.data, re.IGNORECASE):
        root = _XML_ROOT.match(source.data[:100_000].decode("latin-1"))
        return _XML_FORMATS.get(root[4] if root else "", "xml")
    return "table" if layout.is_extra and source.suffix != ".json" else _text_format(source, layout)
