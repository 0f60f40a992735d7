"""`matchbench exact`."""

from collections.abc import Sequence
from functools import partial

from matchbench.harness.commands.run import tell_failures, tell_notes
from matchbench.harness.config.command_keys import ExactSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.exact_jobs import COLUMN_TYPES, Problem, solve_all
from matchbench.harness.engine.session import open_session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.statistics.expectations import in_words, judged
from matchbench.harness.statistics.intervals import TAIL, Limits
from matchbench.harness.statistics.naming import names, side
from matchbench.harness.store.tables import Row, write_parquet
from matchbench.harness.terminal.console import number, show_table


def execute(jobs: Sequence[ExactSettings], catalogue: Catalogue, verbose: bool) -> list[Row]:
    builder = GridBuilder(catalogue)
    problems, expectations = [], []
    for settings in jobs:
        for sources, entries, expect, _ in builder.blocks(settings):
            for source in sources:
                problem = partial(
                    Problem.of, settings.model, source, fractions=settings.fractions, bound=settings.bound
                )
                found = builder.fitting(source, entries, problem) if entries else [problem(None)]
                problems += found
                expectations += [expect] * len(found)
    tell_notes(problem.source for problem in problems)
    with open_session("exact", jobs, verbose, any(p.entry and not p.entry.code.is_ours for p in problems)) as session:
        rows = solve_all(session, problems)
        for row, expect in zip(rows, expectations, strict=True) if any(expectations) else ():
            ratio = row["alg_ratio" if row["algorithm"] else "ratio"]
            verdict = judged(expect, None if ratio is None else Limits(ratio, ratio, ratio), TAIL)
            row |= {"expected": in_words(expect) or None, "verdict": verdict}
        write_parquet(session.folder.path / "exact.parquet", rows, COLUMN_TYPES)
    return rows


def show_exact(rows: Sequence[Row]) -> None:
    settings = names([side("instance", row["instance"], row) for row in rows])
    keys = ["opt", "best", "ratio", *["alg", "alg_ratio"] * any(row["alg"] is not None for row in rows)]
    keys += [name for name in ("policy_bound", "verdict") if any(name in row for row in rows)]

    if len({row["algorithm"] for row in rows}) > 1:
        keys.insert(keys.index("alg") if "alg" in keys else len(keys), "algorithm")

    def cells(setting: str, row: Row) -> list[str]:
        fraction = row["ratio_fraction"] or ""
        shown = fraction if len(fraction) <= 50 else "see exact.parquet"
        return [setting, *(number(row.get(x), 6) for x in keys), shown]

    show_table(["instance", *keys, "ratio as a fraction"], map(cells, settings, rows))


def main(jobs: Sequence[ExactSettings], catalogue: Catalogue) -> int:
    rows = execute(jobs, catalogue, verbose=True)
    show_exact(rows)
    return tell_failures(rows)
