"""The one path from listed edges to an instance. Every reader's checks and messages meet here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from matchbench.algorithms.errors import InputError
from matchbench.algorithms.instance import MAX_WEIGHT, Instance, Lifetimes, never_together
from matchbench.algorithms.jit import Array
from matchbench.harness.instances.lifetimes import uniform_lifetimes
from matchbench.harness.instances.limits import check_life_days, check_size

Where = Callable[[int], str]
"""Names the place of a row in its file, such as "pool.csv, line 7"."""


def refuse(wrong: Any, where: Where, problem: Callable[[int], str]) -> None:
    """Raise for the first row at which `wrong` holds."""
    for row in np.flatnonzero(wrong)[:1].tolist():
        raise InputError(f"{where(row)}: {problem(row)}")


def check_range(values: Array, name: str, top: float, where: Where) -> None:
    wrong = ~((values >= 0) & (values <= top))
    refuse(wrong, where, lambda row: f"{name} must be between 0 and {top:g}, not {values[row]:g}")


@dataclass
class Vertices:
    """Declared vertices. `laws` gives, where it is not None, the chances of a vertex's last days."""

    labels: Any
    where: Where
    p: Array | None = None
    arrival: Array | None = None
    deadline: Array | None = None
    laws: Sequence[Array | None] | None = None

    def _days(self, days: Array, name: str) -> Array:
        wrong = ~((days >= 0) & (days < 2**53) & (days == np.floor(days)))
        refuse(wrong, self.where, lambda row: f"{name} must be a whole number from 0 on, not {days[row]:g}")
        return days.astype(np.int64)

    def lifetimes(self) -> Lifetimes | None:
        if self.arrival is None and self.deadline is None:
            return None
        if self.arrival is None or self.deadline is None:
            raise InputError(f"{self.where(0)}: arrival and deadline must be given together")
        arrival, deadline = self._days(self.arrival, "arrival"), self._days(self.deadline, "deadline")
        refuse(deadline < arrival, self.where, lambda row: "the deadline is before the arrival")
        lengths = deadline - arrival + 1
        check_life_days(self.where(int(lengths.argmax())), lengths.sum(dtype=float))
        lives = uniform_lifetimes(arrival, deadline)
        if self.laws is None:
            return lives
        wrong = [law is not None and not ((law >= 0).all() and abs(law.sum() - 1) < 1e-9) for law in self.laws]
        refuse(wrong, self.where, lambda row: "death must be chances that sum to 1")
        return Lifetimes.of(arrival, [lives.law(v) if law is None else law for v, law in enumerate(self.laws)])


@dataclass
class Edges:
    """Edges as listed, by the labels of their ends. A repeat with the same values is one edge."""

    source: Any
    target: Any
    where: Where
    p: Array | None = None
    weight: Array | None = None
    notes: list[str] = field(default_factory=list)


def _text(values: Any) -> pa.ChunkedArray:
    return values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([pa.array(values, pa.string())])


def _numbered(edges: Edges, vertices: Vertices | None) -> tuple[Any, Array, Array]:
    """The labels in order of declaration or first appearance, and each edge's ends as numbers."""
    declared = _text(vertices.labels if vertices else [])
    source, target, m = _text(edges.source), _text(edges.target), len(edges.source)
    joined = pa.chunked_array(declared.chunks + source.chunks + target.chunks, pa.string())
    coded = pc.dictionary_encode(joined.cast(pa.large_string()).combine_chunks())
    labels, codes, n = (
        coded.dictionary.to_numpy(zero_copy_only=False),
        coded.indices.to_numpy(),
        len(declared),
    )
    u, v = codes[n : n + m], codes[n + m :]
    if vertices:
        refuse(
            codes[:n] != np.arange(n),
            vertices.where,
            lambda row: f"vertex {labels[codes[row]]!r} is listed twice",
        )
        high = np.maximum(u, v)
        refuse(high >= n, edges.where, lambda row: f"{labels[high[row]]!r} is not among the listed vertices")
    return labels, u, v


def first_of_each(key: Array, columns: dict[str, Array | None], where: Where, name: Callable[[int], str]) -> Array:
    """The rows at which each key first appears. Repeats must agree in every column."""
    _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
    earlier = first[inverse]
    for column, values in columns.items():
        if values is not None:
            for row in np.flatnonzero(values != values[earlier])[:1].tolist():
                raise InputError(
                    f"{where(row)}: {name(row)} is repeated with {column} {values[row]:g}, "
                    f"but has {values[earlier[row]]:g} at {where(earlier[row])}"
                )
    return np.sort(first)


def assemble(edges: Edges, vertices: Vertices | None = None) -> Instance:
    labels, u, v = _numbered(edges, vertices)
    check_size(edges.where(0) if len(u) else "the instance", len(labels), len(u))
    refuse(u == v, edges.where, lambda row: f"{labels[u[row]]!r} is joined to itself")
    for values, name, top in ((edges.p, "p", 1), (edges.weight, "weight", MAX_WEIGHT)):
        if values is not None:
            check_range(values, name, top, edges.where)
    if vertices and vertices.p is not None:
        check_range(vertices.p, "p", 1, vertices.where)

    def edge_name(row: int) -> str:
        return f"the edge {labels[u[row]]!r} - {labels[v[row]]!r}"

    lives = vertices.lifetimes() if vertices else None
    if lives:
        apart = never_together(lives, u, v)
        refuse(apart, edges.where, lambda row: f"the ends of {edge_name(row)} are never alive together")
    pair = np.minimum(u, v).astype(np.int64) * len(labels) + np.maximum(u, v)
    kept = first_of_each(pair, {"p": edges.p, "weight": edges.weight}, edges.where, edge_name)
    repeats = [f"{len(u) - len(kept):,} repeated or reversed edges were counted once"] * (len(kept) < len(u))
    return Instance(
        len(labels),
        u[kept],
        v[kept],
        p_edge=1.0 if edges.p is None else edges.p[kept],
        p_vertex=vertices.p if vertices and vertices.p is not None else 1.0,
        weight=1.0 if edges.weight is None else edges.weight[kept],
        lifetimes=lives,
        labels=labels,
        notes=edges.notes + repeats,
    )
