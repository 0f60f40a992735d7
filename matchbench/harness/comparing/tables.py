"""A contest's three tables: each algorithm's standing on each instance, the leaderboard, and the paired differences."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from matchbench.harness.comparing.contest import Contest, Trial
from matchbench.harness.comparing.suites import Case
from matchbench.harness.statistics.equal_queries import Mixture, mixed_scores
from matchbench.harness.statistics.intervals import tail_for
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.statistics.rows import load_scores
from matchbench.harness.statistics.scores import Difference, Scores, paired_difference
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder

_SAME_QUERIES = 0.01
"""Two of the given algorithms are set against each other only if their queries differ by less than this share."""
_ROUNDING = 1e-12
"""Two exact values that are equal may still differ by this."""


class Standing(NamedTuple):
    """A row of `standings.parquet`. The `role` is given, rival or ceiling, and a row without a ratio has a `remark`."""

    instance: str
    algorithm: str
    role: str
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    queries: float | None = None
    setting: str | None = None
    remark: str | None = None


class Leader(NamedTuple):
    """A row of `leaderboard.parquet`. An algorithm that lacks any of the `instances` has no figures."""

    algorithm: str
    mean_ratio: float | None
    worst_ratio: float | None
    worst_instance: str | None
    role: str
    instances: int
    mean_queries: float | None = None
    remark: str | None = None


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


TEXT_COLUMNS = dict.fromkeys(("setting", "remark", "worst_instance", "rival_setting"), "string")


def role_of(trial: Trial) -> str:
    if trial.entrant.is_given:
        return "given"
    return "ceiling" if trial.cells and trial.lead.record.role == "ceiling" else "rival"


def _measure(row: Summary) -> str:
    """The column that algorithms are compared by. Where the optimum is no fair measure, it is the bound's share."""
    return "alg_over_bound" if row.unfair_optimum else "ratio"


def _mixture(trial: Trial, queries: float | None) -> Mixture:
    curve = trial.curve
    return Mixture.only(curve.rows[0]) if queries is None else curve.at(queries)


def _setting(trial: Trial, mixture: Mixture) -> str | None:
    """Such as "rounds=3 or 4"."""
    dial = trial.entrant.dial
    upper = f"{dial}={trial.dial_of(mixture.upper)}" if dial else None
    if mixture.share == 1:
        return upper
    if mixture.lower is None:
        return f"{upper or 'run'} {mixture.share:.0%} of the time"
    return f"{dial}={trial.dial_of(mixture.lower)} or {trial.dial_of(mixture.upper)}"


def _standing(trial: Trial, role: str, queries: float | None) -> Standing:
    names = trial.case.name, trial.entrant.name, role
    if trial.error:
        return Standing(*names, remark=f"failed: {trial.error}")
    if not trial.has_ratio:
        return Standing(*names, remark=trial.absence or "OPT was 0 in every replication")
    mixture = _mixture(trial, queries)
    measure = _measure(mixture.upper)
    return Standing(
        *names,
        ratio=mixture.mean_of(measure),
        ratio_low=mixture.mean_of(f"{measure}_low"),
        ratio_high=mixture.mean_of(f"{measure}_high"),
        queries=None if queries is None else mixture.mean_of("queries_mean"),
        setting=_setting(trial, mixture),
    )


def standings_of(contest: Contest, queries_per_vertex: float | None) -> list[Standing]:
    """Each entrant's standing on each case. If queries are the cost, all are held to the fewest of a given one."""
    ceilings = {trial.entrant.name for trial in contest.trials if role_of(trial) == "ceiling"}
    standings = []
    for case in contest.cases:
        queries = None if queries_per_vertex is None else contest.levels(case, queries_per_vertex)[0]
        for trial in contest.on(case):
            role = "ceiling" if trial.entrant.name in ceilings else role_of(trial)
            standings.append(_standing(trial, role, queries))
    return standings


def _leader(own: Sequence[Standing]) -> Leader:
    name, role = own[0].algorithm, own[0].role
    ratios = {one.instance: one.ratio for one in own if one.ratio is not None}
    if missing := [one for one in own if one.ratio is None]:
        verb = "failed" if any(str(one.remark).startswith("failed") for one in missing) else "cannot run"
        return Leader(name, None, None, None, role, len(ratios), remark=f"{verb} on {len(missing)} of {len(own)}")
    worst = min(ratios, key=ratios.__getitem__)
    queries = [one.queries for one in own if one.queries is not None]
    mean_queries = statistics.fmean(queries) if queries else None
    return Leader(name, statistics.fmean(ratios.values()), ratios[worst], worst, role, len(ratios), mean_queries)


def _place(leader: Leader) -> tuple[float, float, bool]:
    """A leader's sort key. Of equal means fewer queries go first, and then a built-in: to equal is not to beat."""
    mean = -math.inf if leader.mean_ratio is None else round(leader.mean_ratio, 12)
    return -mean, round(leader.mean_queries or 0, 9), leader.role == "given"


def leaderboard_of(standings: Sequence[Standing]) -> list[Leader]:
    """The leaderboard, best first. An instance on which nobody has a ratio does not count."""
    rated = {one.instance for one in standings if one.ratio is not None}
    counted = (one for one in standings if one.instance in rated and one.role != "ceiling")
    return sorted(map(_leader, grouped(counted, lambda one: one.algorithm)), key=_place)


class _Pairing(NamedTuple):
    given: Trial
    rival: Trial
    mixture: Mixture


def _pairings(contest: Contest, case: Case, at_equal_queries: bool) -> Iterator[list[_Pairing]]:
    """For each algorithm that was given: it against each rival, and against each other that was given."""
    trials = [trial for trial in contest.on(case) if trial.has_ratio and role_of(trial) != "ceiling"]
    for given in (trial for trial in trials if trial.entrant.is_given):
        queries = given.rows[None].queries_mean
        pairings = []
        for rival in trials:
            if not rival.entrant.is_given:
                pairings.append(_Pairing(given, rival, _mixture(rival, queries if at_equal_queries else None)))
            elif rival is not given:
                row = rival.rows[None]
                if not at_equal_queries or abs(row.queries_mean - queries) <= _SAME_QUERIES * queries:
                    pairings.append(_Pairing(given, rival, Mixture.only(row)))
        yield pairings


def _difference(pairing: _Pairing, scores: Mapping[str, Scores], tail: float) -> Difference | None:
    row = pairing.given.rows[None]
    lower, upper, share = pairing.mixture
    own = scores[row.cell].against_bound() if row.unfair_optimum else scores[row.cell]
    rival = scores[upper.cell]
    if share < 1:
        rival = mixed_scores(scores[lower.cell] if lower else None, rival, share, own)
    return paired_difference(own, rival, tail)


def _outcome(found: Difference) -> str:
    if found.low > _ROUNDING:
        return "ahead"
    if found.high < -_ROUNDING:
        return "behind"
    return "tied"


def _duels(pairings: Sequence[_Pairing], scores: Mapping[str, Scores], tail: float) -> Iterator[Duel]:
    def rival_ratio(pairing: _Pairing) -> float:
        return pairing.mixture.mean_of(_measure(pairing.mixture.upper))

    best_first = sorted(pairings, key=rival_ratio, reverse=True)
    best = next((pairing for pairing in best_first if not pairing.rival.entrant.is_given), None)
    for pairing in best_first:
        row = pairing.given.rows[None]
        if found := _difference(pairing, scores, tail):
            yield Duel(
                instance=pairing.given.case.name,
                algorithm=pairing.given.entrant.name,
                rival=pairing.rival.entrant.name,
                difference=found.difference,
                difference_low=found.low,
                difference_high=found.high,
                outcome=_outcome(found),
                is_best=pairing is best,
                ratio=getattr(row, _measure(row)),
                rival_ratio=rival_ratio(pairing),
                rival_setting=_setting(pairing.rival, pairing.mixture),
            )


def duels_of(contest: Contest, folder: RunFolder, at_equal_queries: bool) -> list[Duel]:
    """The paired differences. All hold together with 95% confidence, so the best rival may be picked afterwards."""
    groups = [group for case in contest.cases for group in _pairings(contest, case, at_equal_queries)]
    pairings = [pairing for group in groups for pairing in group]
    rows = (row for x in pairings for row in (x.given.rows[None], x.mixture.lower, x.mixture.upper))
    scores = load_scores(folder, {row.cell for row in rows if row})
    tail = tail_for(max(len(pairings), 1))
    return [duel for group in groups for duel in _duels(group, scores, tail)]
