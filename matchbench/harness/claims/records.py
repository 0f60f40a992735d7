"""Solve again the hard instances that ship with the package."""

from collections.abc import Iterator

from matchbench.harness.claims.lab import COSTELLO, Lab
from matchbench.harness.claims.verdicts import Claim, Verdict, exact_value, exactly
from matchbench.harness.instances.records import record_facts, record_names

_HARDNESS = 0.896


def claims(lab: Lab) -> Iterator[Claim]:
    facts = {name: record_facts(name) for name in record_names()}
    problems = [p for name in facts for p in lab.problems(facts[name]["model"], [{"name": "record", "which": name}])]
    rows = dict(zip(facts, lab.solve(problems), strict=True))
    for name, row in rows.items():
        stated, how = (
            facts[name]["ratio"],
            "in exact fractions" if row["ratio_fraction"] else "in floating point",
        )
        method = f"The best policy on instance=record instance.which={name}, solved {how}. {facts[name]['about']}"
        yield exact_value(f"record_{name}", "matchbench", stated, 6, row["ratio"], method)
    ratio, name = min((row["ratio"], name) for name, row in rows.items() if row["model"] == "commit")
    method = f"The lowest exact ratio on a shipped instance, {name}. Any ratio of at most 0.896 proves Theorem 2."
    verdict: Verdict = "reproduced" if ratio <= _HARDNESS else "failed"
    yield Claim("commit_hardness_best", COSTELLO, "value", _HARDNESS, *exactly(ratio), verdict, method)
