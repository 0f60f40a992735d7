"""A contest's paired differences: from each rival on the suite's mean, and on each instance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from matchbench.harness.comparing.contest import Contest, Trial
from matchbench.harness.comparing.suites import Case
from matchbench.harness.comparing.tables import measure_of, mixture_at, role_of, setting_of
from matchbench.harness.statistics.equal_queries import Mixture, mixed_scores
from matchbench.harness.statistics.intervals import Limits, tail_for
from matchbench.harness.statistics.mean_differences import Samples, mean_difference, samples_needed
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.statistics.paired import Paired
from matchbench.harness.statistics.rows import MOST_PAIRED, first_replications, load_scores
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import Rows

_SAME_QUERIES = 0.01
"""Two of the given algorithms are set against each other only if their queries differ by less than this share."""
_ROUNDING = 1e-12
"""Two exact values that are equal may still differ by this."""
IN_WORDS = {"ahead": "better", "behind": "worse", "tied": "cannot tell"}
"""What each `outcome` says of the algorithm."""


class Duel(NamedTuple):
    """A row of `comparison.parquet`. `is_best` marks the built-in rival with the highest ratio on the instance."""

    instance: str
    algorithm: str
    rival: str
    difference: float
    difference_low: float
    difference_high: float
    outcome: str
    is_best: bool
    ratio: float
    rival_ratio: float
    rival_setting: str | None


class Overall(NamedTuple):
    """A row of `overall.parquet`: the mean of the differences on those `instances` on which the rival has a ratio."""

    algorithm: str
    rival: str
    difference: float
    difference_low: float
    difference_high: float
    outcome: str
    instances: int
    same_scores: bool
    """Whether the two scored the same in every sample."""
    replications_needed: int | None = None
    """If the outcome is tied: about how many would show a difference of this size, if any number would."""
    draws_needed: int | None = None
    """The graphs that each family would need with them, if that is more than it has."""


class _Pairing(NamedTuple):
    """`queries` are those that the rival is held to, if queries are the cost."""

    given: Trial
    rival: Trial
    mixture: Mixture
    queries: float | None = None

    @property
    def row(self) -> Summary:
        return self.given.rows[None]

    @property
    def names(self) -> tuple[str, str]:
        return self.given.entrant.name, self.rival.entrant.name

    @property
    def rival_ratio(self) -> float:
        return self.mixture.mean_of(measure_of(self.mixture.upper))


def _pairings(contest: Contest, case: Case, queries_per_vertex: float | None) -> Iterator[list[_Pairing]]:
    """For each algorithm that was given: it against each rival, and against each other that was given."""
    trials = [trial for trial in contest.on(case) if trial.has_ratio and role_of(trial) != "ceiling"]
    for given in (trial for trial in trials if trial.entrant.is_given):
        queries = None if queries_per_vertex is None else given.level(queries_per_vertex)
        pairings = []
        for rival in trials:
            if not rival.entrant.is_given:
                pairings.append(_Pairing(given, rival, mixture_at(rival, queries), queries))
            elif rival is not given:
                row = rival.rows[None]
                own = given.rows[None].queries_mean
                if queries is None or abs(row.queries_mean - own) <= _SAME_QUERIES * own:
                    pairings.append(_Pairing(given, rival, Mixture.only(row)))
        yield pairings


def _outcome(limits: Limits) -> str:
    if limits.low > _ROUNDING:
        return "ahead"
    if limits.high < -_ROUNDING:
        return "behind"
    return "tied"


class Differences:
    """Each of the two tables has intervals that hold together with 95% confidence, so a rival may be picked after."""

    def __init__(self, contest: Contest, folder: RunFolder, queries_per_vertex: float | None) -> None:
        self._contest = contest
        self._folder = folder
        groups = [group for case in contest.cases for group in _pairings(contest, case, queries_per_vertex)]
        rows = (row for group in groups for x in group for row in (x.row, x.mixture.lower, x.mixture.upper))
        self._scores = load_scores(folder, {row.cell for row in rows if row})
        # A very rare optimum may come only after the replications that paired differences look at.
        self._groups = [group for group in groups if group and np.nansum(self._scores[group[0].row.cell].opt)]
        self._pairings = [pairing for group in self._groups for pairing in group]
        self._members = folder.members()
        self._duel_tail = tail_for(max(len(self._pairings), 1))
        self._repeatable = {entrant.name for entrant in contest.entrants if contest.is_repeatable(entrant)}

    def _paired(self, pairing: _Pairing, tail: float) -> Paired:
        lower, upper, share = pairing.mixture
        own = self._scores[pairing.row.cell]
        if pairing.row.unfair_optimum:
            own = own.against_bound()
        rival = self._scores[upper.cell]
        if share < 1:
            matched = own
            if not pairing.row.queries_mean:
                matched = own._replace(queries=np.full(len(own.queries), pairing.queries))
            rival = mixed_scores(self._scores[lower.cell] if lower else None, rival, share, matched)
        return Paired(own, rival, tail)

    def _are_repeatable(self, pairing: _Pairing) -> bool:
        """What is not repeatable on one instance is not trusted on any: a few replications may have missed it."""
        return self._repeatable.issuperset(pairing.names)

    def _duel(self, pairing: _Pairing, is_best: bool) -> Duel:
        limits = self._paired(pairing, self._duel_tail).limits
        if not self._are_repeatable(pairing):
            limits = Limits(limits.value, -1.0, 1.0)
        return Duel(
            pairing.given.case.name,
            *pairing.names,
            *limits,
            outcome=_outcome(limits),
            is_best=is_best,
            ratio=getattr(pairing.row, measure_of(pairing.row)),
            rival_ratio=pairing.rival_ratio,
            rival_setting=setting_of(pairing.rival, pairing.mixture),
        )

    def duels(self) -> list[Duel]:
        """On each instance, with the best rival first."""
        duels = []
        for group in self._groups:
            best_first = sorted(group, key=lambda pairing: pairing.rival_ratio, reverse=True)
            best = next((pairing for pairing in best_first if not pairing.rival.entrant.is_given), None)
            duels += [self._duel(pairing, pairing is best) for pairing in best_first]
        return duels

    def _graphs(self, pairing: _Pairing) -> list[tuple[str, str]]:
        """The two algorithms' cells on each graph of a family. A mixture goes by its upper setting."""
        if not pairing.given.case.source.family:
            return []
        return list(zip(self._members[pairing.row.cell], self._members[pairing.mixture.upper.cell], strict=True))

    def _variance_within(self, pairing: _Pairing, paired: Paired, rows: Mapping[str, Rows]) -> float:
        """What the replications add to the variance of a family's difference. With one to a graph, that may be all."""
        total = 0.0
        for own, rival in self._graphs(pairing):
            count = min(len(rows[own].alg), len(rows[rival].alg))
            if count < 2:
                return math.inf
            residuals = rows[own].alg[:count] - rows[rival].alg[:count]
            if not pairing.row.unfair_optimum:
                residuals = residuals - paired.limits.value * rows[own].opt[:count]
            total += float(np.nanvar(residuals, ddof=1)) / count
        return total / paired.opt_total**2

    def _needed(self, groups: Sequence[Sequence[_Pairing]], tail: float) -> list[Samples | None]:
        """For each group of pairings, the samples that would show the sign of its mean difference."""
        cells = {cell for group in groups for pairing in group for pair in self._graphs(pairing) for cell in pair}
        rows = first_replications(self._folder, cells)
        needed = []
        for group in groups:
            # These are made again, since the gaps of all pairings together may not fit in memory.
            parts = [self._paired(pairing, tail) for pairing in group]
            within = [self._variance_within(*pair, rows) for pair in zip(group, parts, strict=True)]
            needed.append(samples_needed(parts, within, MOST_PAIRED))
        return needed

    def _pairing_of(self, duel: Duel) -> _Pairing:
        names = duel.algorithm, duel.rival
        return next(x for x in self._pairings if x.names == names and x.given.case.name == duel.instance)

    def needed_for(self, duel: Duel) -> Samples | None:
        """The samples that would settle a duel that is tied."""
        return self._needed([[self._pairing_of(duel)]], self._duel_tail)[0]

    def has_part_time_rival(self, duel: Duel) -> bool:
        return self._pairing_of(duel).mixture.is_part_time

    def _with_a_mean(self) -> list[list[_Pairing]]:
        """The pairings of each two algorithms, but for a given one that lacks an instance: it may be weak there."""
        rated = {trial.case.name for trial in self._contest.trials if trial.has_ratio}
        given = (trial for trial in self._contest.trials if trial.entrant.is_given)
        lacking = {trial.entrant.name for trial in given if trial.case.name in rated and not trial.has_ratio}
        groups = grouped(self._pairings, lambda pairing: pairing.names)
        return [group for group in groups if lacking.isdisjoint(group[0].names)]

    def _overall(self, group: Sequence[_Pairing], tail: float) -> Overall:
        parts = [self._paired(pairing, tail) for pairing in group]
        limits = mean_difference(parts)
        if not self._are_repeatable(group[0]):
            limits = Limits(limits.value, -1.0, 1.0)
        return Overall(*group[0].names, *limits, _outcome(limits), len(parts), all(part.is_level for part in parts))

    def overall(self) -> list[Overall]:
        """On the mean of the instances: for each algorithm that was given, its strongest rival first."""
        groups = self._with_a_mean()
        tail = tail_for(max(len(groups), 1))
        rows = [self._overall(group, tail) for group in groups]
        undecided = [
            i
            for i, row in enumerate(rows)
            if row.outcome == "tied" and not row.same_scores and self._are_repeatable(groups[i][0])
        ]
        for i, needed in zip(undecided, self._needed([groups[i] for i in undecided], tail), strict=True):
            if needed:
                rows[i] = rows[i]._replace(replications_needed=needed.replications, draws_needed=needed.draws)
        by_algorithm = grouped(rows, lambda row: row.algorithm)
        return [row for own in by_algorithm for row in sorted(own, key=lambda row: row.difference)]
