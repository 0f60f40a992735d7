"""`matchbench plan`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.planners.protocol import Bound, Planner
from matchbench.algorithms.planners.registry import planner_for
from matchbench.harness.commands.run import finish_report, interval, tell_failures, tell_notes
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import as_spec
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import Session, call, open_session, succeeded
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.build import NamedInstance
from matchbench.harness.instances.reading import Reading
from matchbench.harness.instances.results import after_results
from matchbench.harness.planning import tables
from matchbench.harness.planning.scores import contest, score
from matchbench.harness.statistics.naming import grouped
from matchbench.harness.statistics.summary import COLUMN_TYPES
from matchbench.harness.store.tables import Row, read_parquet, write_csv, write_parquet
from matchbench.harness.terminal.console import number, show_table

_PLAN = "plan.csv"
_EXCHANGE = "exchange.csv"


class Planned(NamedTuple):
    """The tables of a plan. `now` is the best exchange among the tests that have passed, if any results were given."""

    planner: Planner
    tests: list[Row]
    scores: list[Row]
    pairs: list[Row]
    now: list[Row] | None


def _result_files(settings: PlanSettings) -> list[str]:
    """The files that `results` names, none of which may be one that this command writes."""
    given = settings.results if isinstance(settings.results, list | tuple) else [settings.results]
    paths = [str(path) for path in given]
    if settings.out:
        written = {(Path(settings.out).expanduser() / name).resolve() for name in (_PLAN, _EXCHANGE)}
        for path in paths:
            is_safe = Path(path).expanduser().resolve() not in written
            require(is_safe, f"results: {path} would be written over; choose another out")
    return paths


def _pool(settings: PlanSettings, builder: GridBuilder) -> tuple[NamedInstance, list[int]]:
    """The pool as the results leave it, and the tests that have passed."""
    require(settings.instance, "no instance is given: add instance=file instance.path=<your pool>")
    spec = as_spec("instance", settings.instance)
    require(
        builder.instances.count(spec) == 1, "plan takes one instance, and no instance.draws; only budget can be a list"
    )
    (source,) = builder.instances.build(spec)
    if settings.results is None:
        return source, []
    reading = Reading(encoding=spec.get("encoding"))
    instance, passed = after_results(source.instance, _result_files(settings), reading)
    return source._replace(instance=instance), passed


def _budgeted(settings: PlanSettings, builder: GridBuilder, source: NamedInstance) -> dict[int, NamedAlgorithm]:
    """The algorithm `budgeted` for each budget. Making it checks the keys, and that the pool can be planned."""
    keys = {"budget": settings.budget, "total": settings.total, "effort": settings.effort}
    entries = builder.algorithms({"name": "budgeted", **keys, "plan_seed": settings.seed % 2**62})
    return {entry.parameters["budget"]: entry.settled(source) for entry in entries}


def _plans_and_bounds(
    session: Session, planner: Planner, budgeted: dict[int, NamedAlgorithm]
) -> tuple[tables.Plans, dict[int, Bound]]:
    """Each budget's tests and bound, all computed side by side."""
    pool = planner.instance.digest, planner.passed.tolist()
    searches = []
    bounds = []
    for budget, entry in budgeted.items():
        total, effort, seed = (entry.parameters[key] for key in ("total", "effort", "plan_seed"))
        searches.append(call((pool, entry.identity), planner.new_tests, budget, total, effort, seed))
        bounds.append(call((pool, budget, total), planner.bound, budget, total))
    results = iter(succeeded(session.compute(searches + bounds, "planning")))
    plans = {budget: next(results) for budget in budgeted}
    return plans, {budget: Bound(*next(results)) for budget in budgeted}


def _store_exchanges(folder: Path, planner: Planner, plans: tables.Plans, now: list[Row] | None) -> None:
    """Budget 0 stands for the exchange that is available now."""
    # An earlier run's exchange must not stay in the folder as if it were this one's.
    had_one = any(row["budget"] == 0 for row in read_parquet(folder / "exchanges.parquet"))
    if now is not None or had_one:
        write_csv(folder / _EXCHANGE, now or [], tables.columns_of_exchange(planner))
    rows = [{"budget": 0} | row for row in now or []]
    if planner.shows_best_case:
        for budget, tests in plans.items():
            rows += [{"budget": budget} | row for row in tables.best_exchange(planner, tests)]
    write_parquet(folder / "exchanges.parquet", rows)


def _store(session: Session, planner: Planner, plans: tables.Plans, settings: PlanSettings) -> Planned:
    """Write all that is known before the plans are scored."""
    folder = session.folder.path
    tests = [tables.edge_row(planner, edge) | {"budget": budget} for budget, edges in plans.items() for edge in edges]
    write_csv(folder / _PLAN, tests, tables.columns_of_tests(planner))
    now = None if settings.results is None else tables.best_exchange(planner, [])
    _store_exchanges(folder, planner, plans, now)
    write_parquet(folder / "tests.parquet", list(tables.drawn_tests(planner, plans)))
    pairs = tables.pairs(session, planner, plans, settings.seed)
    write_parquet(folder / "pairs.parquet", pairs, {"next_test": "string"})
    return Planned(planner, tests, [], pairs, now)


def _scores(
    session: Session, contests: dict[int, list[Cell]], bounds: dict[int, Bound], total: int | None
) -> list[Row]:
    """Run each budget's cells, of which the first is the plan's own."""
    rows = iter(session.replicate([cell for cells in contests.values() for cell in cells]))
    scores = []
    for budget, cells in contests.items():
        for place in range(len(cells)):
            scores.append(score(session.folder, next(rows), budget, total, bounds[budget], is_plan=place == 0))
    return scores


def execute(settings: PlanSettings, catalogue: Catalogue, verbose: bool) -> Planned:
    builder = GridBuilder(catalogue)
    source, passed = _pool(settings, builder)
    budgeted = _budgeted(settings, builder, source)
    planner = planner_for(source.instance, passed)
    tell_notes([source])
    with open_session("plan", [settings], verbose) as session:
        plans, bounds = _plans_and_bounds(session, planner, budgeted)
        planned = _store(session, planner, plans, settings)
        contests = {
            budget: list(contest(builder, settings, source, planner, entry, plans[budget]))
            for budget, entry in budgeted.items()
        }
        scores = _scores(session, contests, bounds, settings.total)
        write_parquet(session.folder.path / "plan.parquet", scores, COLUMN_TYPES)
        finish_report(session, settings.report)
        session.announce(f"Plan: {session.folder.path / _PLAN}")
    return planned._replace(scores=scores)


def _show_scores(scores: list[Row], unit: str) -> None:
    lines = []
    for rows in grouped(scores, lambda row: row["budget"]):
        budget = str(rows[0]["budget"])
        for row in rows:
            figures = number(row["tests"], 0), number(row["alg_mean"], 2), number(row["ratio"])
            lines.append([budget, row["algorithm"], *figures, interval(row["ratio_low"], row["ratio_high"])])
        bound = number(rows[0]["upper_bound"], 2), number(rows[0]["upper_bound_ratio"])
        lines.append([budget, "no plan can exceed", "", *bound, ""])
    title = f"Testing everything would give {number(scores[0]['opt_mean'], 2)}"
    show_table(["budget", "algorithm", "tests", f"expected {unit}", "ratio", "95% interval"], lines, title)


def _show_left_out(pairs: list[Row]) -> None:
    left_out = Counter(row["budget"] for row in pairs if row["chance"] == 0 and row["chance_if_all_tested"] > 0)
    for budget, count in left_out.items():
        print(
            f"Budget {budget} leaves out {count:,} of the patients who could be transplanted: see the report, "
            "or pairs.parquet."
        )


def main(jobs: Sequence[PlanSettings], catalogue: Catalogue) -> int:
    planned = execute(jobs[0], catalogue, verbose=True)
    planner = planned.planner
    weighted = planner.instance.weighted
    if planned.now is not None:
        value = sum(row["weight"] for row in planned.now)
        amount = f"weight {value:g}" if weighted else f"{value:g} {planner.unit}"
        print(f"The best exchange available now has {amount}: see {_EXCHANGE}.")
    _show_scores(planned.scores, "weight" if weighted else planner.unit)
    if planner.shows_who_loses:
        _show_left_out(planned.pairs)
    if planner.caution:
        print(planner.caution)
    return tell_failures(planned.scores)
