"""Solve again the hard instances that ship with the package."""

from matchbench.harness.claims.lab import COSTELLO, Check, Lab
from matchbench.harness.claims.verdicts import Claim, exact_value, exactly, witness
from matchbench.harness.engine.exact_jobs import Problem, begin_solving
from matchbench.harness.instances.generators.records import record_facts, record_names


def _is_weighted(name: str) -> bool:
    return record_facts(name).get("weighted", False)


def _is_of_the_papers_kind(name: str) -> bool:
    """Whether the four papers' bounds are about such instances: their edges are independent, and have no weights."""
    return not (_is_weighted(name) or record_facts(name).get("hidden"))


def _problems_of(lab: Lab, names: list[str]) -> list[Problem]:
    problems = []
    for name in names:
        spec = {"name": "record", "which": name, "weighted": _is_weighted(name)}
        problems += lab.problems(record_facts(name)["model"], [spec])
    return problems


def _begin_record(lab: Lab, name: str) -> None:
    begin_solving(lab.session, _problems_of(lab, [name.removeprefix("record_")]))


def _record(lab: Lab, name: str) -> Claim:
    which = name.removeprefix("record_")
    (row,) = lab.solve(_problems_of(lab, [which]))
    facts = record_facts(which)
    how = "in exact fractions" if row["ratio_fraction"] else "in floating point"
    keys = f"instance.which={which}" + (" instance.weighted=true" if _is_weighted(which) else "")
    method = f"The best policy on instance=record {keys}, solved {how}. {facts['about']}"
    claim = exact_value(name, "matchbench", facts["ratio"], 6, row["ratio"], method)._replace(basis="record")
    if "fraction" in facts and facts["fraction"] != row["ratio_fraction"]:
        return claim._replace(verdict="failed", method=f"{method} It is not the fraction that the record ships with.")
    return claim


def _hardest(lab: Lab, name: str) -> Claim:
    names = [
        which for which in record_names() if record_facts(which)["model"] == "commit" and _is_of_the_papers_kind(which)
    ]
    rows = lab.solve(_problems_of(lab, names))
    ratio, which = min((row["ratio"], row["instance.which"]) for row in rows)
    method = (
        f"The lowest exact ratio on a shipped instance of the paper's kind, {which}. "
        "Any ratio of at most 0.896 proves Theorem 2."
    )
    return witness(name, COSTELLO, 0.896, exactly(ratio), method)


CHECKS: dict[str, Check] = {"commit_hardness_best": Check(_hardest)} | {
    f"record_{which}": Check(_record, begin=_begin_record, in_the_papers=_is_of_the_papers_kind(which))
    for which in record_names()
}
