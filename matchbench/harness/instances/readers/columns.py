"""Collect rows of text into Arrow columns, and read columns as labels or as numbers."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchbench.algorithms.errors import InputError
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.assemble import refuse
from matchbench.harness.instances.limits import check_size

_NUMBER = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$"


def _matches(values: Any, pattern: str) -> Array:
    return pc.match_substring_regex(values, pattern).to_numpy(zero_copy_only=False)


class Columns:
    """Named columns of trimmed text, which remember the line that each row came from."""

    def __init__(self, text: dict[str, Any], lines: Array, place: str) -> None:
        self.text = {name: pc.utf8_trim_whitespace(pc.fill_null(column, "")) for name, column in text.items()}
        self._lines, self._place = lines, place

    @classmethod
    def collect(cls, rows: Iterable[tuple[int, Sequence[str]]], wanted: dict[str, int], place: str) -> "Columns":
        """From numbered rows, in slices small enough not to wake the garbage collector."""
        chunks: dict[str, list[Any]] = {name: [] for name in wanted}
        lines, remaining, count = [np.zeros(0, np.int64)], iter(rows), 0
        while part := list(itertools.islice(remaining, 250)):
            count += len(part)
            check_size(f"{place} {part[-1][0]}", edges=count)
            lines.append(np.array([number for number, _ in part]))
            for name, index in wanted.items():
                chunks[name].append(pa.array([row[index] for _, row in part], pa.string()))
        text = {name: pa.chunked_array(parts, pa.string()) for name, parts in chunks.items()}
        return cls(text, np.concatenate(lines), place)

    def __len__(self) -> int:
        return len(self._lines)

    def where(self, row: int) -> str:
        return f"{self._place} {self._lines[row]}"

    def labels(self, name: str) -> Any:
        column = self.text[name]
        refuse(pc.equal(column, "").to_numpy(), self.where, lambda row: f"{name} is empty")
        return pc.utf8_normalize(column, "NFC") if _matches(column, r"\p{M}").any() else column

    def _decimal_mark(self, numeric: Sequence[str], usual: str) -> str | None:
        """The mark that the numbers themselves prove; None if they use both, and `usual` if neither."""
        proven = set()
        for mark, name in itertools.product(".,", numeric):
            has_fraction = _matches(self.text[name], rf"\{mark}\d+([eE][+-]?\d+)?\s*%?$")
            if (has_fraction & ~_matches(self.text[name], rf"^[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+$")).any():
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
        typed = self.labels(name)
        percent = _matches(typed, "%$")
        text = pc.replace_substring_regex(typed, r"[\s\x{a0}\x{202f}]*%$", "")
        text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
        text = pc.replace_substring_regex(text, r"[ \x{a0}\x{202f}](\d{3})\b", r"\1")
        for other in {".", ","} - {mark}:
            grouped = _matches(text, rf"^[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+([^\d\{other}]\d+)?$")
            if not declared:
                for row in np.flatnonzero(grouped & _matches(text, r"^[+-]?\d+[.,]\d+$"))[:1].tolist():
                    raise InputError(
                        f"{self.where(row)}: {name} {typed[row].as_py()!r} could have a decimal mark or a thousands "
                        "separator; set instance.decimal=point or instance.decimal=comma"
                    )
            text = pc.if_else(grouped, pc.replace_substring(text, other, ""), text)
        text = pc.replace_substring(text, ",", ".")
        refuse(~_matches(text, _NUMBER), self.where, lambda row: f"{name} {typed[row].as_py()!r} is not a number")
        # Shifting the exponent gives "33.3%" the very same float as "0.333".
        plain = percent & ~_matches(text, "[a-zA-Z]")
        text = pc.if_else(plain, pc.binary_join_element_wise(text, "e-2", ""), text)
        return pc.cast(text, pa.float64()).to_numpy() / np.where(percent & ~plain, 100, 1)
