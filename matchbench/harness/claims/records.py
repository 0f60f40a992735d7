"""Solve again the hard instances that ship with the package."""

from matchbench.harness.claims.lab import COSTELLO, Check, Lab
from matchbench.harness.claims.verdicts import Claim, exact_value, exactly, witness
from matchbench.harness.engine.exact_jobs import Problem, begin_solving
from matchbench.harness.instances.records import record_facts, record_names


def _problems_of(lab: Lab, names: list[str]) -> list[Problem]:
    return [p for name in names for p in lab.problems(record_facts(name)["model"], [{"name": "record", "which": name}])]


def _begin_record(lab: Lab, name: str) -> None:
    begin_solving(lab.session, _problems_of(lab, [name.removeprefix("record_")]))


def _record(lab: Lab, name: str) -> Claim:
    which = name.removeprefix("record_")
    (row,) = lab.solve(_problems_of(lab, [which]))
    facts = record_facts(which)
    how = "in exact fractions" if row["ratio_fraction"] else "in floating point"
    method = f"The best policy on instance=record instance.which={which}, solved {how}. {facts['about']}"
    return exact_value(name, "matchbench", facts["ratio"], 6, row["ratio"], method)._replace(basis="record")


def _hardest(lab: Lab, name: str) -> Claim:
    names = [which for which in record_names() if record_facts(which)["model"] == "commit"]
    rows = lab.solve(_problems_of(lab, names))
    ratio, which = min((row["ratio"], row["instance.which"]) for row in rows)
    method = f"The lowest exact ratio on a shipped instance, {which}. Any ratio of at most 0.896 proves Theorem 2."
    return witness(name, COSTELLO, 0.896, exactly(ratio), method)


CHECKS: dict[str, Check] = {"commit_hardness_best": Check(_hardest)} | {
    f"record_{which}": Check(_record, begin=_begin_record) for which in record_names()
}
