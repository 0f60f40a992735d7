"""Lazy sequences of labels, so that a large vertex count in a file's header costs no memory."""

from collections.abc import Sequence
from typing import Any

from matchbench.algorithms.jit.arrays import Array


class Chosen(Sequence[Any]):
    """The labels at the positions `rows` of another sequence."""

    def __init__(self, labels: Any, rows: Array) -> None:
        self._labels = labels
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        return self._labels[self._rows[index]]


class Numerals(Sequence[str]):
    """The labels "1", "2", ..., which take no memory."""

    def __init__(self, count: int, first: int = 1, prefix: str = "") -> None:
        self._numbers = range(first, first + count)
        self._prefix = prefix

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        return f"{self._prefix}{self._numbers[index]}"


class TwoSides(Sequence[Any]):
    """The labels of a bipartite graph: those of the left side, and then those of the right."""

    def __init__(self, left: Sequence[Any], right: Sequence[Any]) -> None:
        self.left = left
        self.right = right

    def __len__(self) -> int:
        return len(self.left) + len(self.right)

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        return self.left[index] if index < len(self.left) else self.right[index - len(self.left)]
