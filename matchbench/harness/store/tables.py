"""Small result tables, as Parquet and as CSV."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from matchbench.harness.store.files import StorageError, write_bytes

Row = dict[str, Any]
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def column_names(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _encodable(value: Any) -> Any:
    """A file name that the locale could not decode holds its raw bytes."""
    if isinstance(value, str) and not value.isascii():
        return value.encode(errors="surrogateescape").decode(errors="replace")
    return value


def _column(values: list[Any], kind: str | None) -> pa.Array:
    kinds = {type(value) for value in values} - {type(None)}
    if len(kinds) > 1 and not all(issubclass(k, float) or k is int for k in kinds):
        values = [None if value is None else str(value) for value in values]
    values = [_encodable(value) for value in values] if str in kinds else values
    return pa.array(values, kind or (None if kinds else "float64"))


def to_arrow(rows: Sequence[Row], types: Mapping[str, str] | None = None) -> pa.Table:
    """A key that a row lacks is null there. A column of mixed types becomes text."""
    return pa.table(
        {key: _column([row.get(key) for row in rows], (types or {}).get(key)) for key in column_names(rows)}
    )


def write_parquet(path: Path, rows: Sequence[Row], types: Mapping[str, str] | None = None) -> None:
    sink = io.BytesIO()
    pq.write_table(to_arrow(rows, types), sink)
    write_bytes(path, sink.getvalue())


def read_parquet(path: Path) -> list[Row]:
    """The rows of a table, or none if it does not exist."""
    try:
        return pq.ParquetFile(path).read().to_pylist() if path.exists() else []
    except (pa.ArrowException, OSError):
        raise StorageError(f"{path} is damaged; running the command that made it again rewrites it") from None


def _as_text(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    risky = isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
    return f"'{value}" if risky and not _PLAIN_NUMBER.fullmatch(value) else value


def write_csv(path: Path, rows: Sequence[Row], names: Sequence[str] | None = None) -> None:
    text, names = io.StringIO(), names or column_names(rows)
    csv.writer(text).writerows([map(_as_text, names), *([_as_text(row.get(key)) for key in names] for row in rows)])
    write_bytes(path, _encodable(text.getvalue()).encode())
