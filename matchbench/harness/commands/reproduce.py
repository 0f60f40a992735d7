"""`matchbench reproduce`."""

import itertools
import math
from collections.abc import Sequence

from matchbench.harness.catalogue import Catalogue
from matchbench.harness.claims import commit, evolving, few_queries, guarantees, records
from matchbench.harness.claims.lab import PROFILES, Lab
from matchbench.harness.claims.verdicts import FAILURES
from matchbench.harness.commands.run import finish_report
from matchbench.harness.console import number, show_table, tell
from matchbench.harness.session import open_session
from matchbench.harness.settings import ReproduceSettings
from matchbench.harness.store.tables import Row, write_parquet


def execute(settings: ReproduceSettings, verbose: bool) -> tuple[list[Row], list[str]]:
    """The claims, and remarks on how the runs' settings compare with the papers'."""
    with open_session("reproduce", [settings], verbose) as session:
        lab = Lab(session, PROFILES[settings.profile], settings.seed)
        groups = (guarantees, records, evolving, commit, few_queries)
        rows = [claim._asdict() for group in groups for claim in group.claims(lab)]
        rows.sort(key=lambda row: row["paper"])
        write_parquet(session.folder.path / "claims.parquet", rows)
        write_parquet(session.folder.path / "convergence.parquet", lab.convergence)
        finish_report(session, settings.report)
    return rows, lab.remarks


def main(jobs: Sequence[ReproduceSettings], catalogue: Catalogue) -> int:
    rows, remarks = execute(jobs[0], verbose=True)

    def cells(row: Row) -> list[str]:
        limits = "exact" if row["low"] == row["high"] else f"{number(row['low'])} to {number(row['high'])}"
        limits = "largest sampled" if row["high"] == math.inf else limits
        return [row["claim"], f"{row['published']:.8g}", number(row["value"], 6), limits, row["verdict"]]

    for paper, group in itertools.groupby(rows, lambda row: row["paper"]):
        show_table(["claim", "published", "value", "limits", "verdict"], map(cells, group), paper)
    print("A guarantee's value is its worst cell: sampling can agree with a guarantee, but never proves one.")
    print(*remarks, "Each row's method is in claims.parquet and the report.", sep="\n")
    failed = [row["claim"] for row in rows if row["verdict"] in FAILURES]
    if failed:
        tell(f"failed: {', '.join(failed)}")
    return 1 if failed else 0
