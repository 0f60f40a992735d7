"""Collect rows of text into Arrow columns, and read columns as labels or as numbers."""

import copy
import itertools
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.assemble import refuse

_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$"
UNCOMPUTED = "#UNCOMPUTED!"
"""The text that stands for a workbook's formula that has no stored value."""
_ERRORS = pa.array(
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#SPILL!", "#CALC!", UNCOMPUTED]
)


def arrow_file(data: bytes) -> pa.BufferReader:
    """Copy the data into a buffer that Arrow owns.

    Arrow's threads release buffers late, and releasing one that Python owns aborts a process that is exiting.
    """
    copied = pa.BufferOutputStream()
    copied.write(data)
    return pa.BufferReader(copied.getvalue())


def matches(values: Any, pattern: str) -> Array:
    return pc.match_substring_regex(values, pattern).to_numpy(zero_copy_only=False)


class Columns:
    """Named columns of trimmed text, which remember the line that each row came from."""

    letters: Mapping[str, str] = {}
    """In a workbook, each column's letter."""

    def __init__(self, text: dict[str, Any], lines: Array, place: str) -> None:
        self.text = {name: pc.utf8_trim_whitespace(pc.fill_null(column, "")) for name, column in text.items()}
        self.lines = lines
        self._place = place

    @classmethod
    def collect(cls, rows: Iterable[tuple[int, Sequence[str]]], wanted: dict[str, int], place: str) -> "Columns":
        """Collect numbered rows, in batches that are small enough not to trigger the garbage collector."""
        chunks: dict[str, list[Any]] = {name: [] for name in wanted}
        lines = [np.zeros(0, np.int64)]
        remaining = iter(rows)
        count = 0
        while part := list(itertools.islice(remaining, 250)):
            count += len(part)
            check_size(f"{place} {part[-1][0]}", edges=count)
            lines.append(np.array([number for number, _ in part]))
            for name, index in wanted.items():
                chunks[name].append(pa.array([row[index] for _, row in part], pa.string()))
        text = {name: pa.chunked_array(parts, pa.string()) for name, parts in chunks.items()}
        return cls(text, np.concatenate(lines), place)

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        return f"{self._place} {self.lines[row]}"

    def only(self, kept: Array) -> "Columns":
        return Columns({name: column.filter(kept) for name, column in self.text.items()}, self.lines[kept], self._place)

    def blanked(self, rows: Array, names: Sequence[str]) -> "Columns":
        """A copy with 0 in those rows of the named columns."""
        other = copy.copy(self)
        other.text = {name: pc.if_else(rows, "0", x) if name in names else x for name, x in self.text.items()}
        return other

    def zeros(self, name: str) -> Array | None:
        """The mask of the cells that hold 0, or None if there is no such column. Other cells are not validated."""
        return matches(self.text[name], r"^[+-]?(0+[.,]?0*|[.,]0+)([eE][+-]?\d+)?$") if name in self.text else None

    def indices(self, name: str, first: int, count: int) -> Array:
        """A column of vertex numbers that start at `first`, as numbers from 0."""
        values = self.numbers([name])[name]
        wrong = ~((values >= first) & (values < first + count) & (values == np.floor(values)))
        refuse(wrong, self.where, lambda row: f"{name} {values[row]:g} is not from {first} to {first + count - 1}")
        return values.astype(np.int64) - first

    def labels(self, name: str, if_empty: str = "") -> Any:
        """A column of labels, in Unicode's form NFC. An empty cell or a spreadsheet's error code is refused."""
        column = self.text[name]
        refuse(pc.equal(column, "").to_numpy(), self.where, lambda row: f"{name} is empty{if_empty}")
        is_error = pc.is_in(column, _ERRORS).to_numpy()
        if is_error.any():
            raise self._spreadsheet_error(name, int(is_error.argmax()))
        has_combining_marks = matches(column, r"\p{M}").any()
        if not has_combining_marks:
            return column
        # Arrow 18's own normalisation does not compose.
        composed = [unicodedata.normalize("NFC", label) for label in column.to_pylist()]
        return pa.chunked_array([composed], pa.string())

    def _spreadsheet_error(self, name: str, row: int) -> InputError:
        place = self.where(row)
        if self.letters:
            place += f" (cell {self.letters[name]}{self.lines[row]})"
        code = self.text[name][row].as_py()
        if code == UNCOMPUTED:
            problem = "a formula that was never computed; open the workbook in a spreadsheet and save it"
        else:
            problem = f"the spreadsheet error {code}"
        return InputError(f"{place}: {name} is {problem}")

    def _decimal_mark(self, numeric: Sequence[str], usual: str) -> str | None:
        """Infer the decimal mark from the unambiguous numbers. None if they use both marks, and `usual` if neither."""
        proven = set()
        for mark, name in itertools.product(".,", numeric):
            has_fraction = matches(self.text[name], rf"\{mark}\d+([eE][+-]?\d+)?\s*%?$")
            may_be_thousands = matches(self.text[name], rf"^[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+$")
            if (has_fraction & ~may_be_thousands).any():
                proven.add(mark)
        return None if len(proven) == 2 else next(iter(proven), usual)

    def numbers(self, names: Sequence[str], decimal: str | None = None, usual: str = ".") -> dict[str, Array]:
        """Those of the named columns that exist, as floats. Percent signs and decimal commas are understood."""
        present = [name for name in names if name in self.text]
        if decimal != "," and usual == ".":
            try:
                return {name: pc.cast(self.text[name], pa.float64()).to_numpy() for name in present}
            except pa.ArrowInvalid:
                pass
        mark = decimal or self._decimal_mark(present, usual)
        return {name: self._parse(name, mark, decimal is not None) for name in present}

    def _parse(self, name: str, mark: str | None, declared: bool) -> Array:
        """A column of numbers as people type them. `mark` is the decimal mark, and `declared` says the user set it."""
        typed = self.labels(name)
        percent = matches(typed, "%$")
        text = pc.replace_substring_regex(typed, r"[\s\x{a0}\x{202f}]*%$", "")
        text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
        # The thousands separator may be a space, or whichever of "." and "," is not the decimal mark.
        text = pc.replace_substring_regex(text, r"[ \x{a0}\x{202f}](\d{3})\b", r"\1")
        for other in {".", ","} - {mark}:
            grouped = matches(text, rf"^[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+([^\d\{other}]\d+)?$")
            ambiguous = grouped & matches(text, r"^[+-]?\d+[.,]\d+$")
            if ambiguous.any() and not declared:
                row = int(ambiguous.argmax())
                raise InputError(
                    f"{self.where(row)}: {name} {typed[row].as_py()!r} could have a decimal mark or a thousands "
                    "separator; set instance.decimal=point or instance.decimal=comma"
                )
            text = pc.if_else(grouped, pc.replace_substring(text, other, ""), text)
        text = pc.replace_substring(text, ",", ".")
        refuse(~matches(text, _NUMBER), self.where, lambda row: f"{name} {typed[row].as_py()!r} is not a number")
        # Shifting the exponent gives "33.3%" the very same float as "0.333".
        shifted = percent & ~matches(text, "[a-zA-Z]")
        text = pc.if_else(shifted, pc.binary_join_element_wise(text, "e-2", ""), text)
        return pc.cast(text, pa.float64()).to_numpy() / np.where(percent & ~shifted, 100, 1)
