"""`matchbench plan`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.planners.protocol import Planner
from matchbench.algorithms.planners.registry import planner_for
from matchbench.harness.commands.run import finish_report, tell_failures, tell_notes
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import as_spec
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import Session, open_session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.instances.building.holders import InMemory
from matchbench.harness.instances.readers.reading import Reading
from matchbench.harness.planning import tables
from matchbench.harness.planning.gains import Gains, Tested, gains_of
from matchbench.harness.planning.printing import show_costs, show_left_out, show_scores
from matchbench.harness.planning.results import after_results
from matchbench.harness.planning.rules import RULES_FILE, Rules, rules_for, run_rules, store_rules
from matchbench.harness.planning.scores import comparison_cells, score
from matchbench.harness.planning.searches import PlanResult, PlanResults, by_budget, make_all
from matchbench.harness.statistics.summary import COLUMN_TYPES
from matchbench.harness.store.tables import Row, read_parquet, write_csv, write_parquet

_PLAN = "plan.csv"
_EXCHANGE = "exchange.csv"


class Planned(NamedTuple):
    """The results of one `plan` command."""

    planner: Planner
    """The planner of the pool, after any results have been applied."""
    tests: list[Row]
    """The rows of `plan.csv`."""
    scores: list[Row]
    """The rows of `plan.parquet`."""
    gains: Gains
    """The tables of pairs, groups and weights."""
    now: list[Row] | None
    """The best exchange among the tests that have passed, or None if no results were given."""


def _result_files(settings: PlanSettings) -> list[str]:
    """The files that `results` names, none of which may be one that this command writes."""
    given = settings.results if isinstance(settings.results, list | tuple) else [settings.results]
    paths = [str(path) for path in given]
    if settings.out:
        written = {(Path(settings.out).expanduser() / name).resolve() for name in (_PLAN, _EXCHANGE, RULES_FILE)}
        for path in paths:
            is_safe = Path(path).expanduser().resolve() not in written
            require(is_safe, f"results: {path} would be written over; choose another out")
    return paths


def _pool(settings: PlanSettings, builder: GridBuilder) -> tuple[NamedInstance, list[int]]:
    """The pool after the results, and the tests that have passed."""
    require(settings.instance, "no instance is given: add instance=file instance.path=<your pool>")
    spec = as_spec("instance", settings.instance)
    require(
        builder.instances.grid(spec).graphs == 1,
        "plan takes one instance, and no instance.draws; only budget can be a list",
    )
    (source,) = builder.instances.build(spec)
    if settings.results is None:
        return source, []
    reading = Reading({"encoding": spec.get("encoding")})
    instance, passed = after_results(source.instance, _result_files(settings), reading)
    return source._replace(holder=InMemory(instance)), passed


def _budgeted(settings: PlanSettings, builder: GridBuilder, source: NamedInstance) -> list[NamedAlgorithm]:
    """The algorithm `budgeted` for each budget. Building it checks the keys, and that the pool can be planned."""
    keys = {"budget": settings.budget, "total": settings.total, "effort": settings.effort}
    entries = builder.algorithms({"name": tables.PLAN, **keys, "plan_seed": settings.seed % 2**62})
    return list({entry.parameters["budget"]: entry.settled(source) for entry in entries}.values())


def _store_exchanges(folder: Path, planner: Planner, plans: tables.Plans, now: list[Row] | None) -> None:
    """Write the exchanges. In `exchanges.parquet`, budget 0 marks the best one among the tests that have passed."""
    # An earlier run's exchange must not stay in the folder as if it were this one's.
    had_one = any(row["budget"] == 0 for row in read_parquet(folder / "exchanges.parquet"))
    if now is not None or had_one:
        write_csv(folder / _EXCHANGE, now or [], tables.columns_of_exchange(planner))
    rows = [{"budget": 0} | row for row in now or []]
    if planner.shows_best_case:
        for budget, tests in plans.items():
            rows += [{"budget": budget} | row for row in tables.best_exchange(planner, tests)]
    write_parquet(folder / "exchanges.parquet", rows)


def _store(
    session: Session, planner: Planner, made: PlanResults, rules: Rules | None, settings: PlanSettings
) -> Planned:
    """Write every table that is known before the plans are scored."""
    folder = session.local_path
    plans = by_budget(made.asked)
    tests = [tables.edge_row(planner, edge) | {"budget": budget} for budget, edges in plans.items() for edge in edges]
    write_csv(folder / _PLAN, tests, tables.columns_of_tests(planner))
    store_rules(folder, planner, rules)
    now = None if settings.results is None else tables.best_exchange(planner, [])
    _store_exchanges(folder, planner, plans, now)
    write_parquet(folder / "tests.parquet", list(tables.drawn_tests(planner, plans)))

    rivals = []
    if rules and made.equal:
        rivals.append(Tested.after(tables.PROGRAMME, rules.ordered.budget, planner, rules.ordered.tests))
        rivals.append(Tested.after(tables.EQUAL_TESTS, rules.ordered.budget, planner, made.equal.tests))
    gains = gains_of(session, planner, plans, rivals, by_budget(made.plain), settings.seed)
    write_parquet(folder / "pairs.parquet", gains.pairs, {"next_test": "string"})
    write_parquet(folder / "groups.parquet", gains.groups)
    write_parquet(folder / "weights.parquet", gains.weights)
    return Planned(planner, tests, [], gains, now)


def _rivals(builder: GridBuilder, plan: PlanResult) -> list[NamedAlgorithm]:
    specs = plan.planner.rivals(plan.budget, plan.total)
    return [entry for spec in specs for entry in builder.algorithms(spec)]


def _scores(session: Session, comparisons: list[tuple[PlanResult, list[Cell]]]) -> list[Row]:
    """Run each plan's cells, of which the first is the plan's own."""
    rows = iter(session.replicate([cell for _, cells in comparisons for cell in cells]))
    scores = []
    for plan, cells in comparisons:
        for place in range(len(cells)):
            scores.append(score(session.folder, next(rows), plan, is_plan=place == 0))
    return scores


def execute(settings: PlanSettings, catalogue: Catalogue, verbose: bool) -> Planned:
    builder = GridBuilder(catalogue)
    source, passed = _pool(settings, builder)
    budgeted = _budgeted(settings, builder, source)
    planner = planner_for(source.instance, passed)
    tell_notes([source])
    programme = rules_for(settings, builder, source, planner)
    with open_session("plan", [settings], verbose) as session:
        rules = run_rules(session, planner, programme) if programme else None
        made = make_all(session, planner, budgeted, rules)
        planned = _store(session, planner, made, rules, settings)
        lineups = [(plan, _rivals(builder, plan)) for plan in made.asked]
        if rules and made.equal:
            lineups.append((made.equal, [rules.entry]))
        comparisons = []
        for plan, rivals in lineups:
            comparisons.append((plan, list(comparison_cells(builder, settings, source, plan, rivals))))
        scores = _scores(session, comparisons)
        write_parquet(session.folder.path / "plan.parquet", scores, COLUMN_TYPES)
        finish_report(session, settings.report)
        session.announce(f"Plan: {session.folder.path / _PLAN}")
    return planned._replace(scores=scores)


def main(jobs: Sequence[PlanSettings], catalogue: Catalogue) -> int:
    planned = execute(jobs[0], catalogue, verbose=True)
    planner = planned.planner
    weighted = planner.instance.weighted
    if planned.now is not None:
        value = sum(row["weight"] for row in planned.now)
        amount = f"weight {value:g}" if weighted else f"{value:g} {planner.unit}"
        print(f"The best exchange available now has {amount}: see {_EXCHANGE}.")
    show_scores(planned.scores, "weight" if weighted else planner.unit)
    show_costs(planned.gains.weights)
    if planner.shows_who_loses:
        show_left_out(planned.gains.pairs)
    if planner.caution:
        print(planner.caution)
    return tell_failures(planned.scores)
