"""A comparison's result, and how the terminal shows it."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from matchbench.harness.comparing import tables
from matchbench.harness.comparing.advice import Remark
from matchbench.harness.comparing.duels import IN_WORDS, Duel, Overall
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.terminal.console import number, printable, show_table


class Compared(NamedTuple):
    """The complete result of a comparison."""

    title: str
    """What was measured, and on which suite or instances."""
    answer: list[Remark]
    """The remarks that are printed before the tables."""
    leading: list[str]
    """The name of the best setting of each given algorithm. The `answer` and the `remarks` are about these."""
    overall: list[Overall]
    """The paired differences, averaged over the instances."""
    leaderboard: list[tables.Leader]
    """Each algorithm's mean and worst ratio, best first."""
    standings: list[tables.Standing]
    """Each algorithm's ratio on each instance."""
    duels: list[Duel]
    """The paired differences on each instance."""
    remarks: list[Remark]
    """The remarks that are printed after the tables."""
    rows: list[Summary]
    """The summary's rows for the given algorithms."""


def _show_remarks(remarks: Sequence[Remark]) -> None:
    for text, command in remarks:
        print(textwrap.fill(printable(text), 100, break_on_hyphens=False))
        if command:
            print(f"  {printable(command)}")


def _overall_cells(row: Overall, instances: int) -> list[str]:
    limits = f"{row.difference_low:+.4f} to {row.difference_high:+.4f}"
    outcome = "same scores" if row.same_scores and row.outcome == "tied" else IN_WORDS[row.outcome]
    if row.instances < instances:
        outcome += f", on {row.instances} of the instances"
    return [row.rival, f"{row.difference:+.4f}", limits, outcome]


def _leader_cells(leader: tables.Leader) -> list[str]:
    name = f"{leader.algorithm} *" if leader.role == "given" else leader.algorithm
    where = "; ".join(filter(None, (leader.worst_instance, leader.remark)))
    return [name, number(leader.mean_ratio), number(leader.worst_ratio), where]


def show(compared: Compared) -> None:
    print(printable(compared.title))
    _show_remarks(compared.answer)
    repeatable = {leader.algorithm for leader in compared.leaderboard if leader.repeatable}
    for name in compared.leading:
        rows = [row for row in compared.overall if row.algorithm == name and repeatable >= {name, row.rival}]
        if rows:
            headers = [printable(f"{name} against"), "difference", "95% interval", ""]
            instances = max(leader.instances for leader in compared.leaderboard)
            show_table(headers, [_overall_cells(row, instances) for row in rows])
    show_table(["algorithm", "mean ratio", "worst ratio", "worst instance"], map(_leader_cells, compared.leaderboard))
    _show_remarks(compared.remarks)
