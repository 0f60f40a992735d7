"""The individual samples behind a summary row. Intervals for families and differences need these, not only sums."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.protocol import Outcome
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import TAIL, Limits, moments_of, unseen_share
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally


class Scores(NamedTuple):
    """The samples behind one row of the summary, with NaN where a unit is missing.

    A unit is a replication. In a family it is a graph, and its entries are means over that graph's replications.
    """

    alg: Array
    """The algorithm's value in each unit."""
    opt: Array
    """The optimum in each unit."""
    queries: Array
    """The number of queries in each unit."""
    block: int
    """The number of consecutive units that share a random plan, and so are not independent."""
    cells: tuple[CellRecord, ...]
    """The cells that the scores come from."""
    per_unit: int = 1
    """The number of replications in a unit. If a family's graphs differ in it, this is the smallest."""

    @classmethod
    def of_family(cls, cells: Sequence[CellRecord], tallies: Sequence[Tally]) -> "Scores":
        """The scores of a family, from the cell and the tally of each graph, in the order in which they were drawn."""
        per_unit = min((tally.count for tally in tallies if tally.count), default=1)
        alg, opt, queries = (means_of(tallies, name) for name in ("alg", "opt", "queries"))
        return cls(alg, opt, queries, 1, tuple(cells), per_unit)

    @property
    def is_exact(self) -> bool:
        return all(cell.is_exact and (cell.is_optimum or not cell.family) for cell in self.cells)

    def first(self, count: int) -> "Scores":
        return self._replace(alg=self.alg[:count], opt=self.opt[:count], queries=self.queries[:count])

    def against_bound(self) -> "Scores":
        """The same scores, with OPT replaced by the upper bound on every policy."""
        bounds = np.array([cell.policy_bound for cell in self.cells], float)
        return self._replace(opt=np.resize(bounds, len(self.opt)))

    def _unseen_graph_residual(self, numerator: Array) -> float:
        """The residual to assume, about the ratio of `numerator` to OPT, for a kind of graph that was never drawn.

        If the graphs' ratios vary, it is half the largest observed residual. But if most graphs have exactly the same
        ratio, the variance comes from rare graphs, and one of those may differ by a whole edge. In a kidney pool, a
        whole cycle or chain takes the edge's place, and is assumed to be worth no more than the largest optimum.
        """
        drawn = np.isfinite(numerator)
        numerator = numerator[drawn]
        opt = self.opt[drawn]
        furthest = float(abs(numerator - opt * (math.fsum(numerator) / math.fsum(opt))).max())
        ratios = numerator[opt > 0] / opt[opt > 0]
        alike = np.unique(ratios.round(12), return_counts=True)[1].max() / len(ratios)
        edge_worth = max(cell.edge_worth for cell in self.cells)
        return max(furthest / 2, float(alike) * min(edge_worth, float(opt.max())))

    def unseen_events(self, tally: Tally, at_stake: float, tail: float) -> float:
        """The allowance for events that occurred in no replication, as a fraction of OPT. See `unseen_share`."""
        count = tally.count * self.per_unit
        whole = float(tally.sums["opt"]) * self.per_unit
        return max(unseen_share(cell, count, whole, at_stake, tail) for cell in self.cells)

    def unseen_graphs(self, numerator: Array, tally: Tally, tail: float) -> float:
        """The allowance for kinds of graph that were never drawn, as a fraction of OPT. `tally` tallies `numerator`."""
        if not self.cells[0].family:
            return 0.0
        return -math.log(tail) * self._unseen_graph_residual(numerator) / float(tally.sums["opt"])

    def unseen(self, numerator: Array, tally: Tally, at_stake: float, tail: float) -> float:
        return max(self.unseen_events(tally, at_stake, tail), self.unseen_graphs(numerator, tally, tail))


def means_of(tallies: Sequence[Tally], name: str) -> Array:
    return np.array([float(tally.sums[name] / tally.count) if tally.count else math.nan for tally in tallies])


def tally_of(numerator: Array, denominator: Array, block: int) -> Tally:
    """A tally of the units that are not missing, with `numerator` as ALG and `denominator` as OPT."""
    tally = Tally(block)
    ends = np.flatnonzero(np.diff(np.isfinite(numerator), prepend=False, append=False)).tolist()
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        outcome = Outcome(numerator[start:end], np.zeros(1, np.int64), 0)
        tally.merge(Tally.of(block, start, denominator[start:end], outcome))
    return tally


def ratio_limits(scores: Scores, tail: float = TAIL) -> Limits | None:
    """Estimate E[ALG] / E[OPT], or return None if OPT was always 0. Each limit is wrong with probability `tail`."""
    tally = tally_of(scores.alg, scores.opt, scores.block)
    if not tally.sums.get("opt"):
        return None
    ratio = float(tally.sums["alg"] / tally.sums["opt"])
    if scores.is_exact:
        return Limits(ratio, ratio, ratio)
    moments = moments_of(tally)
    below = moments.margin(-1, scores.unseen(scores.alg, tally, ratio, tail), tail)
    above = moments.margin(1, scores.unseen(scores.alg, tally, 1 - ratio, tail), tail)
    return Limits(ratio, max(ratio - below, 0.0), min(ratio + above, max(ratio, 1.0)))


def in_common(*all_scores: Scores) -> list[Scores]:
    """Truncate the scores to a common length, and give them all a common block length and the cells of all."""
    count = min(len(scores.alg) for scores in all_scores)
    block = math.lcm(*(scores.block for scores in all_scores))
    cells = tuple(cell for scores in all_scores for cell in scores.cells)
    per_unit = min(scores.per_unit for scores in all_scores)
    return [scores.first(count)._replace(block=block, cells=cells, per_unit=per_unit) for scores in all_scores]
