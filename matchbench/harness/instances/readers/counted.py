"""What the formats with a size line share: whole numbers, and so many lines of arcs between numbered vertices."""

import re
from collections.abc import Iterable, Iterator

from matchbench.algorithms.errors import InputError, require
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.readers.columns import Columns
from matchbench.harness.instances.readers.source import Line, Source

_SEPARATOR = re.compile(r"\s*[,;]\s*")


def fields(text: str) -> list[str]:
    """The values on a line, separated by white space, commas or semicolons."""
    words = text.split() or [""]
    marked = "," in words[0] or ";" in words[0] or (len(words) > 1 and words[1][0] in ",;")
    return _SEPARATOR.split(text) if marked else words


def is_whole(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) <= 30


def counts(source: Source, line: Line | None, names: str) -> list[int]:
    """The whole numbers of a size line."""
    number, text = line or (1, "?")
    values = fields(text)
    valid = len(values) == len(names.split()) and all(map(is_whole, values))
    require(valid, f"{source.at(number)}: expected the sizes '{names}', found {text[:40]!r}")
    return [int(value) for value in values]


def arc_columns(source: Source, lines: Iterable[Line], width: int, names: str = "source target weight") -> Columns:
    """Lines of `width` values each: source, target and perhaps weight."""

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, text in lines:
            row = fields(text)
            if len(row) != width:
                hint = "; is the file truncated?" * (len(row) < width)
                raise InputError(f"{source.at(number)}: expected {width} values, found {len(row)}{hint}")
            yield number, row

    return Columns.collect(rows(), dict(zip(names.split(), range(width), strict=False)), f"{source.path}, line")


def check_count(source: Source, columns: Columns, declared: int) -> None:
    if len(columns) != declared:
        place = columns.where(min(declared, len(columns) - 1)) if len(columns) else source.at(1)
        hint = "; is the file truncated?" * (len(columns) < declared)
        raise InputError(f"{place}: the header declares {declared:,} entries, but there are {len(columns):,}{hint}")


def values_of(source: Source, columns: Columns, origin: str = "column 3") -> tuple[Array | None, Array | None]:
    """The third value of each line as p and as weight: the first if `instance.p_column` says so, else the second."""
    meaning = "p" if source.reading.p_column is not None else "weight"
    there = "weight" in columns.text
    require(there or meaning != "p", f"instance.p_column is set, but {source.path} has no values for its edges")
    values = columns.numbers(["weight"])["weight"] if there and source.takes(meaning, origin) else None
    return (values, None) if meaning == "p" else (None, values)
