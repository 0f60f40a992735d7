"""Sums over replications that are exact, and so do not depend on how the work was divided."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.protocol import Outcome
from matchbench.algorithms.jit.arrays import Array


def exact_sum(values: Array) -> Fraction:
    """The exact sum of floats. Each pass adds up the leading bits, few enough that no addition rounds."""
    total = Fraction(0)
    headroom = len(values).bit_length() - 53
    while peak := float(np.abs(values).max(initial=0)):
        unit = math.ldexp(1.0, max(math.frexp(peak)[1] + headroom, -1074))
        leading = np.rint(values / unit) * unit
        total += Fraction(float(leading.sum()))
        values = values - leading
    return total


def divided(numerator: Fraction | int, denominator: Fraction | int) -> float:
    """The float nearest to the exact quotient. No fraction is reduced on the way, which would take most of the time."""
    return numerator.numerator * denominator.denominator / (numerator.denominator * denominator.numerator)


def _fraction(text: str) -> Fraction:
    """Parse a fraction. `Fraction(text)` takes three times as long, and a large folder holds a million of them."""
    numerator, _, denominator = text.partition("/")
    return Fraction(int(numerator), int(denominator)) if denominator else Fraction(int(numerator))


class FigureKeys(NamedTuple):
    value: str
    squared: str
    negated: str


def figure_keys(name: str) -> FigureKeys:
    """The keys under which a tally keeps a user's figure. Their spaces keep them distinct from all other keys."""
    return FigureKeys(f"figure {name}", f"squared figure {name}", f"negated figure {name}")


def quotient_keys(key: str) -> list[str]:
    """The keys under which a tally keeps a measure: its amount a, its base o, and the products aa, ao and oo."""
    return [f"{part} of {key}" for part in ("a", "o", "aa", "ao", "oo")]


class Spot(NamedTuple):
    """The result of one replication that is kept for a spot check."""

    alg: float
    opt: float
    queries: int


_SPOT_NUMBERS = sorted({*range(8), *(factor * 2**power - 1 for factor in (2, 3) for power in range(2, 40))})
"""The replications whose results are kept: the first eight, and then two for each doubling."""
_LOWEST_SPOTS = 8
"""This many of the lowest replications are kept too, since a shard or a stopped run may have few of those above."""


def spots_among(first: int, opt: Array, outcome: Outcome) -> dict[int, Spot]:
    """The results to keep for spot checks among consecutive replications from `first` on, by replication number."""
    rows = [*range(min(len(opt), _LOWEST_SPOTS))]
    rows += [number - first for number in _SPOT_NUMBERS if first + _LOWEST_SPOTS <= number < first + len(opt)]
    return {first + row: Spot(float(outcome.alg[row]), float(opt[row]), int(outcome.queries[row])) for row in rows}


def joined_spots(first: dict[int, Spot], second: dict[int, Spot]) -> dict[int, Spot]:
    """The spots of two sets of replications. Those of a finished cell do not depend on how it was cut into batches."""
    both = sorted((first | second).items())
    return dict(pair for place, pair in enumerate(both) if place < _LOWEST_SPOTS or pair[0] in _SPOT_NUMBERS)


@dataclass
class Tally:
    """All that the statistics need to know of a set of replications."""

    block: int
    """The length of a block. Replications in one block may be dependent, and different blocks are independent."""
    count: int = 0
    """The number of replications."""
    blocks: int = 0
    """The number of complete blocks."""
    sums: dict[str, Fraction] = field(default_factory=dict)
    """Exact sums, by name. `aa`, `ao` and `oo` sum the products of each complete block's ALG and OPT totals."""
    peaks: dict[str, float] = field(default_factory=dict)
    """The maxima of some figures, by name."""
    loose: dict[int, list[tuple[int, float, float]]] = field(default_factory=dict)
    """The rows of each incomplete block, as (replication, alg, opt), by the block's number."""
    spots: dict[int, Spot] = field(default_factory=dict)
    """For a user's algorithm, a few results by replication number, which are replayed to check that they repeat."""

    @classmethod
    def of(cls, block: int, first: int, opt: Array, outcome: Outcome) -> "Tally":
        alg = outcome.alg
        tally = cls(block, len(opt))
        share = np.divide(alg, opt, out=np.ones(len(opt)), where=opt > 0)
        tally._add(alg=alg, opt=opt, opt_squared=opt * opt, alg_over_opt=share, **outcome.extras)
        tally.sums["queries"] = Fraction(int(outcome.queries.sum()))
        tally.peaks = {name: float(values.max()) for name, values in outcome.extras.items()}
        tally.peaks["max_degree"] = outcome.max_degree
        for name, values in outcome.figures.items():
            keys = figure_keys(name)
            tally._add(**{keys.value: values, keys.squared: values * values})
            tally.peaks |= {keys.value: float(values.max()), keys.negated: -float(values.min())}
        for key, (amount, base) in outcome.measures.items():
            columns = amount, base, amount * amount, amount * base, base * base
            tally._add(**dict(zip(quotient_keys(key), columns, strict=True)))
        # The whole blocks lie from `head` to `tail`.
        head = min(-first % block, len(opt))
        tail = len(opt) - (len(opt) - head) % block
        tally._add_blocks(alg[head:tail].reshape(-1, block), opt[head:tail].reshape(-1, block))
        tally._add_loose([(first + i, float(alg[i]), float(opt[i])) for i in (*range(head), *range(tail, len(opt)))])
        return tally

    def _add(self, **columns: Array) -> None:
        for name, values in columns.items():
            self.sums[name] = self.sums.get(name, 0) + exact_sum(values)

    def _add_blocks(self, alg: Array, opt: Array) -> None:
        a, o = alg.sum(axis=1), opt.sum(axis=1)
        self.blocks += len(a)
        self._add(aa=a * a, ao=a * o, oo=o * o)

    def _close(self, number: int) -> None:
        _, alg, opt = zip(*sorted(self.loose.pop(number)), strict=True)
        self._add_blocks(np.array([alg]), np.array([opt]))

    def _add_loose(self, rows: list[Any]) -> None:
        for replication, alg, opt in rows:
            waiting = self.loose.setdefault(replication // self.block, [])
            waiting.append((replication, alg, opt))
            if len(waiting) == self.block:
                self._close(replication // self.block)

    def _loose_rows(self) -> list[tuple[int, float, float]]:
        return [row for rows in self.loose.values() for row in rows]

    def merge(self, other: "Tally") -> None:
        self.count += other.count
        self.blocks += other.blocks
        for name, value in other.sums.items():
            self.sums[name] = self.sums[name] + value if name in self.sums else value
        self.peaks |= {name: max(self.peaks.get(name, value), value) for name, value in other.peaks.items()}
        self._add_loose(other._loose_rows())
        if other.spots:
            self.spots = joined_spots(self.spots, other.spots)

    def closed(self) -> "Tally":
        """A copy in which each incomplete block counts as a block."""
        copy = Tally(self.block, self.count, self.blocks, dict(self.sums), self.peaks, dict(self.loose))
        for number in self.loose:
            copy._close(number)
        return copy

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "sums": {name: str(x) for name, x in self.sums.items()},
            "loose": self._loose_rows(),
            "spots": [(number, *spot) for number, spot in self.spots.items()],
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Tally":
        sums = {name: _fraction(text) for name, text in data["sums"].items()}
        spots = {number: Spot(*result) for number, *result in data.get("spots", ())}
        tally = cls(**data | {"sums": sums, "loose": {}, "spots": spots})
        tally._add_loose(data["loose"])
        return tally
