"""A row's single scores, for the intervals that need more than their tally: those of families, and of differences."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.protocol import Outcome
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.statistics.intervals import TAIL, Limits, scatter_of, unseen_share
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally


class Scores(NamedTuple):
    """ALG, OPT and the queries in each unit of a summary's row, with NaN where a unit is missing.

    A unit is a replication. In a family it is a graph, and its entries are means over `per_unit` replications.
    `block` consecutive units share a random plan. `cells` are those that the scores come from.
    """

    alg: Array
    opt: Array
    queries: Array
    block: int
    cells: tuple[CellRecord, ...]
    per_unit: int = 1

    @classmethod
    def of_family(cls, cells: Sequence[CellRecord], tallies: Sequence[Tally]) -> "Scores":
        """From the cell and the tally of each graph, in the order in which they were drawn."""
        per_unit = min((tally.count for tally in tallies if tally.count), default=1)
        alg, opt, queries = (means_of(tallies, name) for name in ("alg", "opt", "queries"))
        return cls(alg, opt, queries, 1, tuple(cells), per_unit)

    @property
    def is_exact(self) -> bool:
        return all(cell.is_exact and (cell.is_optimum or not cell.family) for cell in self.cells)

    def first(self, count: int) -> "Scores":
        return self._replace(alg=self.alg[:count], opt=self.opt[:count], queries=self.queries[:count])

    def against_bound(self) -> "Scores":
        """With the bound on every policy in the place of OPT."""
        bounds = np.array([cell.policy_bound for cell in self.cells], float)
        return self._replace(opt=np.resize(bounds, len(self.opt)))

    def _unseen_graph(self, top: Array) -> float:
        """How far from the ratio of `top` to OPT a kind of graph may lie that was never drawn.

        Where the graphs' ratios vary, that is as far as half the furthest that was drawn. But where most have the
        very same ratio, the spread lies in rare graphs, and one of those may differ by a whole edge. In a pool that
        stands for a whole cycle or chain, which is taken to be worth no more than the largest optimum.
        """
        drawn = np.isfinite(top)
        top = top[drawn]
        opt = self.opt[drawn]
        furthest = float(abs(top - opt * (math.fsum(top) / math.fsum(opt))).max())
        ratios = top[opt > 0] / opt[opt > 0]
        alike = np.unique(ratios.round(12), return_counts=True)[1].max() / len(ratios)
        edge_worth = max(cell.edge_worth for cell in self.cells)
        return max(furthest / 2, float(alike) * min(edge_worth, float(opt.max())))

    def unseen_events(self, tally: Tally, at_stake: float, tail: float) -> float:
        """The allowance for events that no replication has shown, as a share of OPT: see `unseen_share`."""
        count = tally.count * self.per_unit
        whole = float(tally.sums["opt"]) * self.per_unit
        return max(unseen_share(cell, count, whole, at_stake, tail) for cell in self.cells)

    def unseen_graphs(self, top: Array, tally: Tally, tail: float) -> float:
        """The same for a family's graphs. `tally` is that of `top`."""
        if not self.cells[0].family:
            return 0.0
        return -math.log(tail) * self._unseen_graph(top) / float(tally.sums["opt"])

    def unseen(self, top: Array, tally: Tally, at_stake: float, tail: float) -> float:
        return max(self.unseen_events(tally, at_stake, tail), self.unseen_graphs(top, tally, tail))


def means_of(tallies: Sequence[Tally], name: str) -> Array:
    return np.array([float(tally.sums[name] / tally.count) if tally.count else math.nan for tally in tallies])


def tally_of(top: Array, bottom: Array, block: int) -> Tally:
    """A tally with `top` in the place of ALG and `bottom` in that of OPT, over the units that are not missing."""
    tally = Tally(block)
    ends = np.flatnonzero(np.diff(np.isfinite(top), prepend=False, append=False)).tolist()
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        outcome = Outcome(top[start:end], np.zeros(1, np.int64), 0)
        tally.merge(Tally.of(block, start, bottom[start:end], outcome))
    return tally


def ratio_limits(scores: Scores, tail: float = TAIL) -> Limits | None:
    """E[ALG] / E[OPT], or None if OPT was 0 throughout. Each limit is wrong with chance `tail`."""
    tally = tally_of(scores.alg, scores.opt, scores.block)
    if not tally.sums.get("opt"):
        return None
    ratio = float(tally.sums["alg"] / tally.sums["opt"])
    if scores.is_exact:
        return Limits(ratio, ratio, ratio)
    scatter = scatter_of(tally)
    below = scatter.reach(-1, scores.unseen(scores.alg, tally, ratio, tail), tail)
    above = scatter.reach(1, scores.unseen(scores.alg, tally, 1 - ratio, tail), tail)
    return Limits(ratio, max(ratio - below, 0.0), min(ratio + above, max(ratio, 1.0)))


def in_common(*all_scores: Scores) -> list[Scores]:
    """The scores cut to one length, each with the block and the cells of all together."""
    count = min(len(scores.alg) for scores in all_scores)
    block = math.lcm(*(scores.block for scores in all_scores))
    cells = tuple(cell for scores in all_scores for cell in scores.cells)
    per_unit = min(scores.per_unit for scores in all_scores)
    return [scores.first(count)._replace(block=block, cells=cells, per_unit=per_unit) for scores in all_scores]
