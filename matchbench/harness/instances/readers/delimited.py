"""Tables in plain text, with or without a header, as people and programs really save them."""

import csv
import itertools
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from matchbench.algorithms.errors import InputError, require
from matchbench.harness.instances.limits import check_size
from matchbench.harness.instances.readers.columns import Columns, arrow_file, matches
from matchbench.harness.instances.readers.grids import Row, Rows, Table, body, find_header, is_blank, width_of
from matchbench.harness.instances.readers.headers import Layout, header_or_edge, is_number, positions
from matchbench.harness.instances.readers.source import HEAD, Line, Source

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_COMMENT = ("#", "%")


def split(text: str, delimiter: str) -> list[str]:
    """The cells of one line. The delimiter " " stands for any white space, and then a comment may follow an edge."""
    if delimiter != " ":
        return next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    words = (
        [quoted.replace('""', '"') or plain for quoted, plain in _WORD.findall(text)] if '"' in text else text.split()
    )
    if "#" in text:
        return words[: next((i for i, word in enumerate(words) if i > 1 and word.startswith("#")), None)]
    return words


def _rows(source: Source, delimiter: str) -> Rows:
    if delimiter == " ":
        yield from ((number, split(text, " ")) for number, text in source.lines())
        return
    # Space after a closing quote is harmless, so the reader is lenient and open quotes are found here.
    reader = csv.reader(itertools.chain(source.stream(), ["\n"]), delimiter=delimiter, skipinitialspace=True)
    start, row = 1, list[str]()
    try:
        for row in reader:
            if reader.line_num > start and row and row[-1].endswith("\n"):
                raise InputError(f"{source.at(start)}: a quote is never closed; is the file truncated?")
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source.at(start)}: {error}") from None


def header_delimiter(source: Source, layout: Layout) -> str | None:
    """The delimiter under which one of the first lines is a header."""
    if source.reading.header is False and not layout.is_extra:
        return None
    chosen = source.reading.delimiter
    for index, (_, line) in enumerate(source.head):
        for delimiter in _DELIMITERS[chosen] if chosen and not layout.is_extra else ",;\t| ":
            words = split(line, delimiter)
            if layout.is_header(words) and (
                delimiter != " " or _heads_a_table(words, source.head[index + 1 :], layout)
            ):
                return delimiter
    return None


def _heads_a_table(words: list[str], after: Sequence[Line], layout: Layout) -> bool:
    """A sentence may well have "from" and "to" in it."""
    if words[0].startswith(_COMMENT):
        return False
    return all(map(layout.meaning, words)) or {len(split(text, " ")) for _, text in after[:5]} == {len(words)}


def _bare_delimiter(lines: Sequence[Line], source: Source) -> str:
    """The delimiter that cuts all the first lines alike. White space needs numbers after the two labels."""
    if source.reading.delimiter:
        return _DELIMITERS[source.reading.delimiter]
    cuts = {mark: [split(text, mark) for _, text in lines] for mark in "\t;,| "}
    even = [mark for mark, rows in cuts.items() if len({*map(width_of, rows)}) == 1 and width_of(rows[0]) > 1]
    words, marked = cuts[" "], [mark for mark in even if mark != " "]
    is_clean = not any(mark in "".join(row[:2]) for row in words for mark in marked if mark != "|")
    if " " not in even or not is_clean or not all(is_number(word) for row in words[1:] or words for word in row[2:]):
        return next(iter(marked or even or [mark for mark in "\t;," if mark in lines[0][1].split(" ")[0]]), " ")
    if "\t" in even and cuts["\t"] != words and not all(is_number(word) for row in words for word in row[:2]):
        spaced = any(" " in cell.strip() for row in cuts["\t"] for cell in row)
        hint = "has tabs and spaces, so its labels are unclear; set instance.delimiter=tab or instance.delimiter=space"
        require(not spaced, f"{source.at(lines[0][0])}: this line {hint}")
    return " "


def _plain_body(source: Source, delimiter: str, start: int, first: list[str], wanted: dict[str, int]) -> Columns | None:
    """Arrow's much faster reading, for a body with no quotes and nothing irregular; else None.

    The body follows line `start`. `first` is the header, or else has as many empty names as there are columns.
    """
    text = source.stream().read().split("\n", start)[start:]
    if not text or '"' in text[0] or (any(first) and not first[-1].strip()):
        return None
    if delimiter == " ":
        marks = [mark for mark in " \t#" if mark in text[0]]
        if marks not in ([" "], ["\t"]) or not text[0].isascii():
            return None
        delimiter = marks[0]
    names = [str(index) for index in range(len(first))]
    try:
        table = arrow_csv.read_csv(
            arrow_file(text.pop().rstrip("\n").encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    opening = pc.utf8_trim_whitespace(table[0])
    if pc.any(pc.is_in(opening, pa.array(["", first[0].strip()]))).as_py() or matches(opening, "^[#%]").any():
        return None
    check_size(source.path, edges=len(table))
    lines = np.arange(start + 1, start + 1 + len(table))
    return Columns({name: table[index] for name, index in wanted.items()}, lines, f"{source.path}, line")


def _without_comments(rows: Rows, source: Source, delimiter: str, width: int | None) -> Rows:
    """Under a header, a full row such as `#7,#9` or `#red,blue` is an edge. Without one it is a comment."""
    said = False
    for number, row in rows:
        if row and row[0].startswith(_COMMENT) and source.reading.comments is not False:
            labelled = row[0][1:2].strip() or (len(row) > 1 and row[1].startswith(row[0][0]))
            if source.reading.comments or len(row) != width or not labelled:
                source.skip(number, delimiter.join(row))
                continue
            if not said:
                source.notes.append(
                    f"line {number} was read as a row; instance.comments=true skips lines that start so"
                )
                said = True
        yield number, row


def _under_header(source: Source, layout: Layout, delimiter: str, head: list[Row], index: int) -> Columns:
    place, (start, header) = f"{source.path}, line", head[index]
    width, following = width_of(header), [row for _, row in head[index + 1 :]]
    # R quotes the header, and gives each row a name that the header has no column for.
    quoted = dict(source.head).get(start, "").startswith('"')
    names = (
        ["", *header]
        if quoted and following and all(len(row) == width + 1 and row[-1] for row in following)
        else header
    )
    width = width_of(names)
    wanted = positions(names[:width], layout, f"{place} {start}", source)
    plain = _plain_body(source, delimiter, start, names, wanted)
    rows = _without_comments((row for row in _rows(source, delimiter) if row[0] > start), source, delimiter, width)
    return plain or Columns.collect(body(rows, header, width, place), wanted, place)


def _commented_header(source: Source, layout: Layout, first: Row, delimiter: str) -> list[str] | None:
    """NumPy and SNAP put the names in the last comment. They count if they give a column of values a meaning."""
    for number, text in reversed([line for line in source.head if line[0] < first[0]]):
        names = split(text.lstrip("#% \t"), delimiter)
        if len(names) == width_of(first[1]) and source.reading.header is None:
            meanings = {layout.meaning(name) for name in names[2:]}
            if meanings & {"p", "source", "target"} or any(layout.meaning(name) in layout.named for name in names):
                source.keep(number)
                return names
    return None


def _check_bare(head: list[Row], source: Source) -> None:
    """Refuse what only looks like a list of edges."""
    rows, place = [row for _, row in head], source.at(head[0][0])
    width = width_of(rows[0])
    require(
        width > 1,
        f"{place}: an edge needs two labels, but this line has one; instance.delimiter or instance.format may help",
    )
    if source.reading.columns or source.reading.format:
        return
    is_square = width > 2 and len(rows) == min(width, HEAD) and all(len(row) == width for row in rows)
    if (
        is_square
        and all(map(is_number, itertools.chain(*rows)))
        and all(row[i].strip("0. ") == "" for i, row in enumerate(rows))
    ):
        raise InputError(
            f"{place}: this looks like an adjacency matrix, which is not read; instance.format=edgelist says that "
            "it is not"
        )
    for column in range(2, width):
        require(
            any(column < len(row) and is_number(row[column]) for row in rows),
            f"{place}: value {column + 1} is not a number. If labels have spaces in them, put commas or tabs between "
            "them; if the edge is the first two values, set instance.source_column=1",
        )


def _check_first_edge(columns: Columns, first: Row, source: Source) -> None:
    """A first row of words that never come again may be a header. In a CSV file it usually is."""
    labels = pa.array([cell.strip() for cell in first[1][:2]])
    if source.reading.header is not None or len(columns) < 2 or any(map(is_number, first[1])):
        return
    if not any(pc.any(pc.is_in(columns.text[end][1:], labels)).as_py() for end in ("source", "target")):
        if source.suffix in (".csv", ".tsv") and not re.search(r"\d", "".join(first[1])):
            raise header_or_edge(source.at(first[0]), first[1])
        source.notes.append(f"line {first[0]} was read as an edge; if it names the columns, set instance.header=true")


def read_delimited(source: Source, layout: Layout) -> Table:
    place = f"{source.path}, line"
    if delimiter := header_delimiter(source, layout):
        rows = _rows(source, delimiter)
    else:
        lines = list(itertools.islice(source.content(), HEAD))
        require(lines, f"{source.path} lists no edges")
        delimiter = _bare_delimiter(lines, source)
        rows = _without_comments(_rows(source, delimiter), source, delimiter, None)
    filled = (row for row in rows if not is_blank(row[1]))
    head, mark = list(itertools.islice(filled, HEAD)), "," if delimiter == ";" else "."
    names = _commented_header(source, layout, head[0], delimiter) if head and not layout.is_extra else None
    if not names and (index := find_header(head, layout, place, source)) is not None:
        source.format = "table"
        return Table(_under_header(source, layout, delimiter, head, index), mark)
    if not names:
        _check_bare(head, source)
    source.format, width = "edgelist", width_of(head[0][1])
    wanted = positions(names or width, layout, f"{place} {head[0][0]}", source)
    plain = _plain_body(source, delimiter, head[0][0] - 1, [""] * width, wanted)
    columns = plain or Columns.collect(body(itertools.chain(head, filled), [], width, place), wanted, place)
    if not names:
        _check_first_edge(columns, head[0], source)
    return Table(columns, mark)
