"""`matchbench reproduce`."""

import fnmatch
import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.harness.claims import commit, evolving, few_queries, market, online, patience, records
from matchbench.harness.claims.controls import judged_with_controls
from matchbench.harness.claims.headlines import PREAMBLE, counts, headlines, sample_sizes
from matchbench.harness.claims.lab import Lab
from matchbench.harness.claims.verdicts import CLAIM_TYPES, FAILURES, Claim
from matchbench.harness.commands.run import finish_report
from matchbench.harness.config.command_keys import ReproduceSettings
from matchbench.harness.config.yaml_files import Catalogue, unknown
from matchbench.harness.engine.session import open_session
from matchbench.harness.store.tables import write_parquet
from matchbench.harness.terminal.console import interval, number, show_table, tell

# The results are sorted by paper. One paper's claims, and the report's figures, keep the order that they have here.
CHECKS = records.CHECKS | evolving.CHECKS | commit.CHECKS | few_queries.CHECKS
CHECKS |= patience.CHECKS | online.CHECKS | market.CHECKS

_WIDTH = 100
"""The line length of the printed paragraphs."""


def _chosen(wanted: Any) -> list[str]:
    """The names of the claims that `claims=` asks for."""
    if wanted is None:
        return [name for name, check in CHECKS.items() if check.in_the_papers]
    patterns = wanted if isinstance(wanted, list | tuple) else str(wanted).split(",")
    require(patterns, "claims is an empty list")
    names = []
    for pattern in map(str, patterns):
        found = fnmatch.filter(CHECKS, "*" if pattern == "all" else pattern)
        if not found:
            raise unknown("claim", pattern, CHECKS)
        names += found
    return list(dict.fromkeys(names))


def execute(settings: ReproduceSettings, verbose: bool) -> list[Claim]:
    names = _chosen(settings.claims)
    with open_session("reproduce", [settings], verbose, on_ray=True) as session:
        lab = Lab(session, settings.profile, settings.seed)
        # Submit all the costly work before judging any claim, to keep every worker busy.
        # The long jobs start first, and the replications run in parallel with them.
        for name in names:
            if begin := CHECKS[name].begin:
                begin(lab, name)
        sampled = [name for name in names if CHECKS[name].sampled]
        lab.measure_all([(name, control) for name in sampled for control in (None, *CHECKS[name].controls)])
        claims = [judged_with_controls(lab, name, CHECKS[name]) for name in names]
        claims.sort(key=lambda claim: claim.paper)
        write_parquet(session.folder.path / "claims.parquet", [claim._asdict() for claim in claims], CLAIM_TYPES)
        write_parquet(session.folder.path / "convergence.parquet", lab.convergence)
        finish_report(session, settings.report)
    return claims


def _show_claims(claims: Sequence[Claim]) -> None:
    def cells(claim: Claim) -> list[str]:
        limits = "largest sampled" if claim.high == math.inf else interval(claim.low, claim.high)
        control = f"{claim.control}: {number(claim.control_value)}" if claim.control else ""
        return [claim.claim, f"{claim.published:.8g}", number(claim.value, 6), limits, claim.verdict, control]

    show_table(["claim", "published", "value", "limits", "verdict", "control"], map(cells, claims))


def _show_overview(claims: Sequence[Claim]) -> None:
    print(textwrap.fill(sample_sizes(), _WIDTH))
    print(counts(claims))
    print("They are in claims.parquet and the report; claims=NAME shows chosen ones.")
    print()
    print(textwrap.fill(PREAMBLE, _WIDTH))
    for headline in headlines(claims):
        print(f"\n{headline.bound}: {headline.verdict}")
        for text in (headline.says, headline.measured):
            print(textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False))


def main(jobs: Sequence[ReproduceSettings], catalogue: Catalogue) -> int:
    claims = execute(jobs[0], verbose=True)
    failed = [claim for claim in claims if claim.verdict in FAILURES]
    if jobs[0].claims in (None, "all"):
        if failed:
            _show_claims(failed)
        _show_overview(claims)
    else:
        _show_claims(claims)
        if len(claims) <= 3:
            for claim in claims:
                print(textwrap.fill(f"{claim.claim}: {claim.method}", _WIDTH))
    if failed:
        tell(f"failed: {', '.join(claim.claim for claim in failed)}")
    return 1 if failed else 0
