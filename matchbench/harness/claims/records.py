"""Solve the hard instances that ship with the package (the records), and compare with their stored ratios."""

from matchbench.harness.claims.lab import Check, Lab
from matchbench.harness.claims.verdicts import Claim, exact_value
from matchbench.harness.engine.exact_jobs import Problem, begin_solving
from matchbench.harness.instances.generators.records import record_facts, record_names


def _is_weighted(name: str) -> bool:
    return record_facts(name).get("weighted", False)


def is_of_the_papers_kind(name: str) -> bool:
    """Whether the four papers' bounds apply to this record: its edges are independent and unweighted."""
    return not (_is_weighted(name) or record_facts(name).get("hidden"))


def record_problems(lab: Lab, names: list[str]) -> list[Problem]:
    problems = []
    for name in names:
        spec = {"name": "record", "which": name, "weighted": _is_weighted(name)}
        problems += lab.problems(record_facts(name)["model"], spec)
    return problems


def _begin_record(lab: Lab, name: str) -> None:
    begin_solving(lab.session, record_problems(lab, [name.removeprefix("record_")]))


def _record(lab: Lab, name: str) -> Claim:
    which = name.removeprefix("record_")
    (row,) = lab.solve(record_problems(lab, [which]))
    facts = record_facts(which)
    how = "in exact fractions" if row["ratio_fraction"] else "in floating point"
    keys = f"instance.which={which}" + (" instance.weighted=true" if _is_weighted(which) else "")
    method = f"The best policy on instance=record {keys}, solved {how}. {facts['about']}"
    claim = exact_value(name, "matchbench", facts["ratio"], 6, row["ratio"], method)._replace(basis="record")
    if "fraction" in facts and facts["fraction"] != row["ratio_fraction"]:
        return claim._replace(verdict="failed", method=f"{method} It is not the fraction that the record ships with.")
    return claim


CHECKS: dict[str, Check] = {
    f"record_{which}": Check(_record, begin=_begin_record, in_the_papers=is_of_the_papers_kind(which))
    for which in record_names()
}
