"""Small result tables, as Parquet and as CSV."""

import io
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.files import read_bytes, write_bytes
from matchbench.harness.store.remote import Location

Row = dict[str, Any]
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_FORMULA = re.compile(r"""^(?= *[=+\-@\t\r\n])|(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")
"""Where a cell would start with a formula: at the start of the text, or after another spreadsheet's separator."""


def column_names(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(itertools.chain.from_iterable(rows)))


def _encodable(value: Any) -> Any:
    """Make a string encodable as UTF-8. A file name that the locale could not decode holds raw bytes."""
    if isinstance(value, str) and not value.isascii():
        return value.encode(errors="surrogateescape").decode(errors="replace")
    return value


def _column(values: list[Any], kind: str | None) -> pa.Array:
    """An Arrow column of the given `kind`, or else of the type that suits all the values."""
    kinds = set(map(type, values)) - {type(None)}
    is_too_large = int in kinds and any(type(value) is int and not -(2**63) <= value < 2**63 for value in values)
    is_numeric = all(one is int or issubclass(one, float) for one in kinds)
    if is_too_large or (len(kinds) > 1 and not is_numeric):
        values = [None if value is None else str(value) for value in values]
    if str in kinds:
        values = [_encodable(value) for value in values]
    if kinds == {int, float}:
        values = [float(value) if type(value) is int else value for value in values]
    if not kinds:
        return pa.array(values, kind or "float64")
    return pa.array(values, kind)


def to_arrow(rows: Sequence[Row], types: Mapping[str, str] | None = None, names: Sequence[str] = ()) -> pa.Table:
    """Convert rows to a table. A key that a row lacks is null there.

    A column of mixed types, or of integers past 64 bits, becomes text. With `names`, a table has its columns even if it
    has no rows.
    """
    keys = names or column_names(rows)
    return pa.table({key: _column([row.get(key) for row in rows], (types or {}).get(key)) for key in keys})


def write_parquet(
    path: Location, rows: Sequence[Row], types: Mapping[str, str] | None = None, names: Sequence[str] = ()
) -> None:
    sink = io.BytesIO()
    pq.write_table(to_arrow(rows, types, names), sink)
    write_bytes(path, sink.getvalue())


def read_parquet(path: Location) -> list[Row]:
    """The rows of a table, or none if it does not exist."""
    data = read_bytes(path)
    try:
        return [] if data is None else pq.ParquetFile(pa.BufferReader(data)).read().to_pylist()
    except (pa.ArrowException, OSError):
        raise StorageError(f"{path} is damaged; running the command that made it again rewrites it") from None


def _field(value: Any) -> str:
    """A CSV field. An apostrophe stops a spreadsheet from running text as a formula, whichever way it splits."""
    text = "" if value is None else str(value)
    if not isinstance(value, str) or _PLAIN_NUMBER.fullmatch(text):
        return text
    text = _FORMULA.sub("'", text)
    if re.search(r'[,;"\t\r\n|]', text):
        return '"' + text.replace('"', '""') + '"'
    return text


def as_csv(rows: Sequence[Row], names: Sequence[str] | None = None) -> bytes:
    names = names or column_names(rows)
    lines = [names, *([row.get(key) for key in names] for row in rows)]
    text = "".join(",".join(map(_field, line)) + "\r\n" for line in lines)
    return _encodable(text).encode()


def write_csv(path: Location, rows: Sequence[Row], names: Sequence[str] | None = None) -> None:
    write_bytes(path, as_csv(rows, names))
