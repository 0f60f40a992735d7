"""`matchbench plan`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.planners.known_tests import new_tests
from matchbench.algorithms.planners.swaps.bound import Bound
from matchbench.harness.commands.run import finish_report, interval, tell_failures, tell_notes
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import as_spec
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import Session, call, open_session, succeeded
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import NamedAlgorithm
from matchbench.harness.instances.build import NamedInstance
from matchbench.harness.instances.reading import Reading
from matchbench.harness.instances.results import after_results
from matchbench.harness.planning import tables
from matchbench.harness.planning.scores import bound_of, contest, score
from matchbench.harness.statistics.summary import COLUMN_TYPES
from matchbench.harness.store.tables import Row, read_parquet, write_csv, write_parquet
from matchbench.harness.terminal.console import number, show_table

_PLAN, _EXCHANGE = "plan.csv", "exchange.csv"


class Planned(NamedTuple):
    """`now` is the best exchange among the tests that have passed, if any results were given."""

    instance: Instance
    tests: list[Row]
    scores: list[Row]
    pairs: list[Row]
    now: list[Row] | None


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
    paths = [*map(str, settings.results if isinstance(settings.results, list | tuple) else [settings.results])]
    ours = {(Path(settings.out).expanduser() / name).resolve() for name in (_PLAN, _EXCHANGE) if settings.out}
    for path in paths:
        require(
            Path(path).expanduser().resolve() not in ours, f"results: {path} would be written over; choose another out"
        )
    instance, passed = after_results(source.instance, paths, Reading(encoding=spec.get("encoding")))
    return source._replace(instance=instance), passed


def _planners(settings: PlanSettings, builder: GridBuilder, source: NamedInstance) -> dict[int, NamedAlgorithm]:
    wanted = {"budget": settings.budget, "total": settings.total, "effort": settings.effort}
    planners = builder.algorithms({"name": "budgeted", **wanted, "plan_seed": settings.seed % 2**62})
    return {entry.parameters["budget"]: entry.settled(source) for entry in planners}


def _store(
    session: Session, instance: Instance, plans: tables.Plans, passed: list[int], settings: PlanSettings
) -> Planned:
    folder, now = session.folder.path, None if settings.results is None else tables.best_exchange(instance, passed)
    tests = [tables.edge_row(instance, edge) | {"budget": budget} for budget, edges in plans.items() for edge in edges]
    write_csv(folder / _PLAN, tests, tables.columns_of_tests(instance))
    if now is not None or any(row["budget"] == 0 for row in read_parquet(folder / "exchanges.parquet")):
        write_csv(folder / _EXCHANGE, now or [], tables.columns_of_exchange(instance))
    hoped = {b: tables.best_exchange(instance, edges + passed) for b, edges in plans.items() if instance.exchange}
    exchanges = [{"budget": budget} | row for budget, rows in ({0: now or []} | hoped).items() for row in rows]
    write_parquet(folder / "exchanges.parquet", exchanges)
    write_parquet(folder / "tests.parquet", list(tables.drawn_tests(instance, plans, passed)))
    pairs = tables.pairs(session, instance, plans, passed, settings.seed)
    write_parquet(folder / "pairs.parquet", pairs, {"next_test": "string"})
    return Planned(instance, tests, [], pairs, now)


def execute(settings: PlanSettings, catalogue: Catalogue, verbose: bool) -> Planned:
    builder = GridBuilder(catalogue)
    source, passed = _pool(settings, builder)
    instance, total, planners = source.instance, settings.total, _planners(settings, builder, source)
    tell_notes([source])
    with open_session("plan", [settings], verbose) as session:
        known = instance.digest, passed
        calls = [call((known, x.identity), new_tests, x.algorithm, instance, passed) for x in planners.values()]
        calls += [call((known, budget, total), bound_of, instance, budget, total, passed) for budget in planners]
        found = succeeded(session.compute(calls, "planning"))
        plans, bounds = (dict(zip(planners, part, strict=False)) for part in (found, found[len(planners) :]))
        planned = _store(session, instance, plans, passed, settings)
        cells = [
            (cell, (budget, total, Bound(*bounds[budget]), place == 0))
            for budget, planner in planners.items()
            for place, cell in enumerate(contest(builder, settings, source, planner, plans[budget], passed))
        ]
        rows = session.replicate([cell for cell, _ in cells])
        planned.scores.extend(score(session.folder, row, *owner) for row, (_, owner) in zip(rows, cells, strict=True))
        write_parquet(session.folder.path / "plan.parquet", planned.scores, COLUMN_TYPES)
        finish_report(session, settings.report)
        session.announce(f"Plan: {session.folder.path / _PLAN}")
    return planned


def _show_scores(scores: list[Row], expected: str) -> None:
    lines = []
    for budget in dict.fromkeys(row["budget"] for row in scores):
        rows = [row for row in scores if row["budget"] == budget]
        for row in rows:
            figures = number(row["tests"], 0), number(row["alg_mean"], 2), number(row["ratio"])
            lines.append([str(budget), row["algorithm"], *figures, interval(row["ratio_low"], row["ratio_high"])])
        bound = number(rows[0]["upper_bound"], 2), number(rows[0]["upper_bound_ratio"])
        lines.append([str(budget), "no plan can exceed", "", *bound, ""])
    title = f"Testing everything would give {number(scores[0]['opt_mean'], 2)}"
    show_table(["budget", "algorithm", "tests", f"expected {expected}", "ratio", "95% interval"], lines, title)


def main(jobs: Sequence[PlanSettings], catalogue: Catalogue) -> int:
    planned = execute(jobs[0], catalogue, verbose=True)
    unit = "weight" if planned.instance.weighted else "transplants" if planned.instance.exchange else "matches"
    if planned.now is not None:
        value = sum(row["weight"] for row in planned.now)
        print(
            "The best exchange available now has "
            f"{f'weight {value:g}' if unit == 'weight' else f'{value:g} {unit}'}: see {_EXCHANGE}."
        )
    _show_scores(planned.scores, unit)
    if planned.instance.exchange:
        for budget, count in Counter(
            row["budget"] for row in planned.pairs if row["chance_if_all_tested"] > row["chance"] == 0
        ).items():
            print(
                f"Budget {budget} leaves out {count:,} of the patients who could be transplanted: see the report, "
                "or pairs.parquet."
            )
        print("A research tool: a plan is only as good as its probabilities.")
    return tell_failures(planned.scores)
