"""Helpers for the formats that have a line of sizes, followed by that many arcs between numbered vertices."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.source import Line, Source
from matchbench.harness.instances.readers.tables.columns import Columns

AS_A_TABLE = "save the edges as a table with the header source,target,weight,p"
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
        for index, (number, text) in enumerate(lines):
            row = fields(text)
            if len(row) != width:
                hint = source.cut_hint(number) if len(row) < width else ""
                if index == 0 and not hint:
                    hint = f": this is a layout that we do not know. The nearest is {source.format}. Or {AS_A_TABLE}"
                raise InputError(f"{source.at(number)}: expected {width} values, found {len(row)}{hint}")
            yield number, row

    return Columns.collect(rows(), dict(zip(names.split(), range(width), strict=False)), f"{source.path}, line")


def first_number(columns: Columns, names: Sequence[str], count: int) -> int:
    """The number of the first of `count` vertices: 1 if these columns contain `count` but not 0, and otherwise 0."""
    numbers = np.concatenate([*columns.numbers(names).values()])
    return int(count in numbers and 0 not in numbers)


def check_count(source: Source, columns: Columns, declared: int, has_end: bool = False) -> None:
    """Check the declared number of entries. Too few suggest a truncated file, unless it has an end marker."""
    if len(columns) != declared:
        place = columns.where(min(declared, len(columns) - 1)) if len(columns) else source.at(1)
        hint = "; is the file truncated?" if len(columns) < declared and not has_end else ""
        raise InputError(f"{place}: the header declares {declared:,} entries, but there are {len(columns):,}{hint}")


def scores_of(source: Source, columns: Columns) -> Array | None:
    return columns.numbers(["weight"])["weight"] if source.takes("weight", "the scores") else None


def values_of(source: Source, columns: Columns, origin: str = "column 3") -> tuple[Array | None, Array | None]:
    """The third values as (p, weight), of which one or both are None. They are p if `instance.p_column` is set."""
    meaning = "p" if source.keys.get("p_column") is not None else "weight"
    there = "weight" in columns.text
    require(there or meaning != "p", f"instance.p_column is set, but {source.path} has no values for its edges")
    values = columns.numbers(["weight"])["weight"] if there and source.takes(meaning, origin) else None
    return (values, None) if meaning == "p" else (None, values)
