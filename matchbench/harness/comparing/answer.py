"""The answer to a user's first question, in words: is the algorithm better than its rivals, on the mean?"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matchbench.harness.comparing.advice import Advice, Remark
from matchbench.harness.comparing.contest import Contest
from matchbench.harness.comparing.duels import Duel, Overall
from matchbench.harness.comparing.entrants import Entrant
from matchbench.harness.comparing.tables import Leader
from matchbench.harness.statistics.mean_differences import Samples
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.statistics.rows import MAX_PAIRED

_MAX_NAMED = 3
"""The most rivals that a sentence lists, and the most unranked settings of an algorithm that get a remark."""


class Answer(NamedTuple):
    """The remarks that open a comparison.

    `leading` names the best setting of each given algorithm. Only that setting is discussed in detail.
    """

    remarks: list[Remark]
    leading: list[str]


def with_limits(row: Overall | Duel) -> str:
    return f"{row.difference:+.4f} ({row.difference_low:+.4f} to {row.difference_high:+.4f})"


def _listed(rows: Sequence[Overall]) -> str:
    names = [row.rival for row in rows]
    if len(names) > _MAX_NAMED:
        names[_MAX_NAMED - 1 :] = [f"{len(names) - _MAX_NAMED + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _count(name: str, where: str, rows: Sequence[Overall]) -> str:
    ahead = sum(row.outcome == "ahead" for row in rows)
    behind = sum(row.outcome == "behind" for row in rows)
    rivals = f"its {len(rows)} rivals" if len(rows) > 1 else "its one rival"
    if len(rows) in (ahead, behind):
        each = "each of " if len(rows) > 1 else ""
        return f"{where}, {name} is {'better' if ahead else 'worse'} than {each}{rivals}."
    if len(rows) == 1:
        return f"{where}, {name} is not shown to be better or worse than its one rival."
    return f"{where}, {name} is shown to be better than {ahead} of {rivals}, and worse than {behind}."


def _on_undecided(rows: Sequence[Overall], advice: Advice) -> Iterator[str]:
    """Sentences on the rivals whose difference is not significant, and on the samples that would decide it."""
    tied = [row for row in rows if row.outcome == "tied"]
    if same := [row for row in tied if row.same_scores]:
        yield f"It scored the same as {_listed(same)} in every sample."
    if resolvable := [row for row in tied if row.replications_needed]:
        replications = max(row.replications_needed or 0 for row in resolvable)
        draws = max(row.draws_needed or 0 for row in resolvable)
        yield f"The samples are too few to tell it from {_listed(resolvable)}."
        yield advice.to_confirm(Samples(replications, draws or None))
    if too_close := [row for row in tied if not (row.same_scores or row.replications_needed)]:
        widest = max(max(-row.difference_low, row.difference_high) for row in too_close)
        yield (
            f"The samples cannot tell it from {_listed(too_close)}: they allow a difference of up to {widest:.4f}, and "
            "the one that they show is too small for any practical number to confirm."
        )
        if 4 * advice.sampling.replications <= MAX_PAIRED:
            yield f"That limit would be about halved by {advice.four_times_the_samples}."


def _on_entrant(
    leader: Leader, rivals: Sequence[Entrant], overall: Sequence[Overall], where: str, advice: Advice
) -> Remark:
    name = leader.algorithm
    rows = [row for row in overall if row.algorithm == name and any(row.rival == rival.name for rival in rivals)]
    if not leader.repeatable:
        return Remark(
            f"{name} is not repeatable: some of its replications gave other results when they were played again. So it "
            "is not ranked, and nothing is claimed of it. The note in the summary names the likely cause."
        )
    if leader.mean_ratio is None:
        return Remark(f"{name} has no mean to compare, since it {leader.remark} instances.")
    if not rows:
        return Remark(f"{name} has no rival here: no built-in algorithm fits, and no other of yours has a mean.")
    strongest = min(rows, key=lambda row: row.difference)
    sentences = [
        _count(name, where, rows),
        f"Its difference from the strongest, {strongest.rival}, is {with_limits(strongest)}.",
        *_on_undecided(rows, advice),
    ]
    if in_part := [row for row in rows if row.instances < leader.instances]:
        sentences.append(f"Against {_listed(in_part)}, only the instances on which both have a ratio count.")
    for rival in rivals:
        if rival.is_given and all(row.rival != rival.name for row in rows):
            cure = "; to meet it as a rival, do not name it" if rival.entry.code.is_ours else ""
            sentences.append(f"That leaves out {rival.name}{cure}.")
    return Remark(" ".join(sentences))


def _on_settings(settings: Sequence[Leader], command: str, advice: Advice) -> Remark:
    best = settings[0]
    return Remark(
        f"Of the {len(settings)} settings that are ranked, {best.algorithm} has the highest mean, "
        f"{best.mean_ratio:.4f}. Picking the best on the same samples flatters its ratio. For a figure to quote, "
        f"{command} it alone, with seed={advice.sampling.seed + 1}."
    )


def answer_of(
    contest: Contest, leaderboard: Sequence[Leader], overall: Sequence[Overall], is_suite: bool, advice: Advice
) -> Answer:
    where = "On the suite's mean" if is_suite else "On the mean of these instances"
    if len(contest.cases) == 1:
        where = f"On {contest.cases[0].name}"
    given = {entrant.name: entrant for entrant in contest.entrants if entrant.is_given}
    leaders = [leader for leader in leaderboard if leader.algorithm in given]
    answer = Answer([], [])
    for settings in grouped(leaders, lambda leader: id(type(given[leader.algorithm].entry.algorithm))):
        ranked = [leader for leader in settings if leader.repeatable and leader.mean_ratio is not None]
        if len(ranked) > 1:
            answer.remarks.append(_on_settings(ranked, "compare" if contest.has_built_in else "run", advice))
        unranked = [leader for leader in settings if leader not in ranked]
        for leader in [*ranked[:1], *unranked[:_MAX_NAMED]]:
            rivals = contest.rivals_of(given[leader.algorithm])
            answer.remarks.append(_on_entrant(leader, rivals, overall, where, advice))
        answer.leading.append((ranked or settings)[0].algorithm)
    return answer
