"""`matchbench run`."""

import textwrap
import threading
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module

from matchbench.harness.commands import replay
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.phrasing import Phrasing
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import Session, open_session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.instances.build import NamedInstance
from matchbench.harness.statistics.naming import named, named_among
from matchbench.harness.statistics.summary import NOT_REPEATABLE, Summary
from matchbench.harness.store.tables import Row
from matchbench.harness.terminal.console import interval, number, show_table, tell

_MOST_SHOWN = 100


def tell_notes(sources: Iterable[NamedInstance]) -> None:
    """Say, once each, what was read, and what was assumed or left out."""
    lines = []
    for source in sources:
        if source.account:
            lines.append(f"read {source.label}: {source.account}")
        lines += [f"note: {source.label}: {note}" for note in source.instance.notes]
    distinct = list(dict.fromkeys(lines))
    for line in distinct[:_MOST_SHOWN]:
        tell(line)
    if len(distinct) > _MOST_SHOWN:
        tell(f"... and {len(distinct) - _MOST_SHOWN:,} more such lines")


def finish_report(session: Session, wanted: bool) -> None:
    if wanted:
        from matchbench.harness.report.page import write_report

        session.announce(f"Report: {write_report(session.folder)}")


def execute(jobs: Sequence[RunSettings], catalogue: Catalogue, verbose: bool) -> list[Summary]:
    builder = GridBuilder(catalogue)
    cells = builder.cells(jobs)
    for reason in list(builder.left_out)[:_MOST_SHOWN]:
        tell(f"left out: {reason}")
    tell_notes(cell.source for cell in cells if cell.leads_row)
    is_ours = all(cell.entry.code.is_ours for cell in cells)
    with open_session("run", jobs, verbose, on_ray=not is_ours) as session:
        session.on_failure = replay.FailureTeller(Phrasing(catalogue, in_python=not verbose))
        if jobs[0].report and is_ours:
            # The report's libraries load while kernels do. A user's code may swap modules, and so is left alone.
            threading.Thread(target=import_module, args=["matplotlib.figure"]).start()
        rows = list({row.cell: row for row in session.replicate(cells)}.values())
        finish_report(session, jobs[0].report)
    return rows


def tell_failures(rows: Sequence[Row]) -> int:
    """Name the rows that failed or were not as expected, and return the exit code."""
    failed = named_among(rows, lambda row: row["error"])
    for name, row in failed[:_MOST_SHOWN]:
        tell(f"failed: {name}: {row['error']}")
    violated = named_among(rows, lambda row: row.get("verdict") == "violated")
    for name, row in violated[:_MOST_SHOWN]:
        found = number(row.get("alg_ratio") or row["ratio"])
        tell(f"violated: {name} has {found}; expected {row['expected']}")
    return 1 if failed or violated else 0


def _remark(row: Summary) -> str:
    if row.error:
        return "failed"
    if not row.repeatable:
        return "; ".join(filter(None, (row.verdict, NOT_REPEATABLE)))
    # A caveat has been said in full, and would not fit in a column.
    note = "see the note above" if row.caveat and row.note == row.caveat else row.note
    if row.bound_note and note == "see the note above":
        note = "OPT is a bound; see the note above"
    return "; ".join(filter(None, (row.verdict, note)))


def show_summary(rows: Sequence[Summary]) -> None:
    columns: dict[str, Callable[[Summary], str]] = {
        "instance": lambda row: row.setting,
        "algorithm": lambda row: row.variant,
        "reps": lambda row: f"{row.replications:,}",
        "E[OPT]": lambda row: number(row.opt_mean, 3),
        "ratio": lambda row: number(row.ratio),
        "95% interval": lambda row: interval(row.ratio_low, row.ratio_high),
        "queries": lambda row: number(row.queries_mean, 1),
    }
    if any(number(row.policy_bound) for row in rows):
        columns["bound"] = lambda row: number(row.policy_bound_ratio)
    if any(row.unfair_optimum for row in rows):
        columns["of bound"] = lambda row: number(row.alg_over_bound)
    columns[""] = _remark
    lines = [[cell(row) for cell in columns.values()] for row in named(rows)[:_MOST_SHOWN]]
    show_table(list(columns), lines)
    for reason in dict.fromkeys(row.unfair_optimum for row in rows if row.unfair_optimum):
        print(textwrap.fill(reason, 100))
    if len(rows) > _MOST_SHOWN:
        print(f"... and {len(rows) - _MOST_SHOWN:,} more cells in summary.parquet")


def show_measures(rows: Sequence[Summary]) -> None:
    """A market's loss, wait and size."""
    lines = []
    for row in named(rows)[:_MOST_SHOWN]:
        if "mean_wait" in row.measured:
            line = [row.setting, row.variant]
            for value, low, high in (row.measured["loss"], row.measured["mean_wait"]):
                line += [number(value), interval(low, high)]
            lines.append([*line, number(row.measured["pool_size"].value, 1)])
    if lines:
        show_table(["instance", "algorithm", "loss", "95% interval", "mean wait", "95% interval", "pool size"], lines)


def show_figures(rows: Sequence[Summary]) -> None:
    if not any(row.figures for row in rows[:_MOST_SHOWN]):
        return
    lines = [
        [row.setting, row.variant, name, number(mean), interval(low, high)]
        for row in named(rows)[:_MOST_SHOWN]
        for name, (mean, low, high) in row.figures.items()
    ]
    show_table(["instance", "algorithm", "figure", "mean", "95% interval"], lines)


def main(jobs: Sequence[RunSettings], catalogue: Catalogue) -> int:
    if any(settings.replay is not None for settings in jobs):
        return replay.main(jobs, catalogue)
    rows = execute(jobs, catalogue, verbose=True)
    show_summary(rows)
    show_measures(rows)
    show_figures(rows)
    return tell_failures([row.columns() for row in rows])
