"""`matchbench plan`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from matchbench.algorithms.errors import require
from matchbench.algorithms.few_queries.budgeted import Budgeted
from matchbench.algorithms.few_queries.planner.bound import Bound, upper_bound
from matchbench.algorithms.few_queries.planner.next_tests import Prospects, prospects
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array
from matchbench.harness.commands.run import finish_report, interval, tell_failures, tell_notes
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.config.entries import Spec, as_spec
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.session import Session, call, open_session, succeeded
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell, NamedAlgorithm
from matchbench.harness.instances.build import NamedInstance
from matchbench.harness.statistics.summary import COLUMN_TYPES, Summary
from matchbench.harness.store.tables import Row, write_csv, write_parquet
from matchbench.harness.terminal.console import number, show_table

TEST_COLUMNS = ["source", "target", "p", "weight", "budget"]
_RATIOS = ("ratio", "ratio_low", "ratio_high")
_SCORES = ("cell", "instance", "algorithm", "alg_mean", "opt_mean", *_RATIOS)
_SURE, _MOST_UNTESTED_DRAWN, _RIVALS_WORK = 1.96, 2000, 400_000_000


@dataclass(frozen=True)
class _Chosen(Budgeted):
    """`budgeted` with its plan already made, so that each worker need not search again."""

    _edges: tuple[int, ...] = ()

    def plan(self, instance: Instance, rng: np.random.Generator) -> Array:
        return np.array(self._edges, np.int64)


def _make_plan(instance: Instance, planner: Budgeted) -> list[int]:
    return planner.plan(instance, np.random.default_rng(0)).tolist()


def _rivals(budget: int, total: int | None) -> list[Spec]:
    """The other non-adaptive algorithms, set to fill the budget and held to it."""
    specs: list[Spec] = [
        {"name": "sampling", "rounds": 10 * min(budget, 100)},
        {"name": "matching_cover", "rounds": budget},
        {"name": "beating_half", "rounds": budget},
        {"name": "edcs", "beta": 2 * budget},
        {"name": "random_k", "k": budget},
    ]
    return [spec | {"max_degree": budget, "total": total} for spec in specs]


def _affordable(entry: NamedAlgorithm, instance: Instance, replications: int) -> int:
    """A rival that solves the whole pool again for every few replications gets fewer of them on a large one."""
    is_costly = not entry.algorithm.deterministic
    return min(replications, max(_RIVALS_WORK // max(instance.m, 1), 512)) if is_costly else replications


def _tests(instance: Instance, edges: list[int], budget: int) -> list[Row]:
    labels, u, v = instance.labels, instance.u.tolist(), instance.v.tolist()
    rows = ((labels[u[e]], labels[v[e]], float(instance.p_edge[e]), float(instance.weight[e]), budget) for e in edges)
    return [dict(zip(TEST_COLUMNS, row, strict=True)) for row in rows]


def _pairs(instance: Instance, edges: list[int], budget: int, found: Prospects) -> Iterator[Row]:
    """The pairs that have any edge."""
    tests = instance.degrees(edges)
    for v in np.flatnonzero(instance.degrees()).tolist():
        edge = found.edge[v]
        other = None if edge < 0 else str(instance.labels[instance.u[edge] ^ instance.v[edge] ^ v])
        row = {"pair": str(instance.labels[v]), "budget": budget, "tests": int(tests[v]), "chance": found.chance[v]}
        yield row | {"next_test": other, "gain": found.gain[v], "gain_se": found.error[v]}


def _store_details(session: Session, instance: Instance, plans: dict[int, list[int]], seed: int) -> None:
    """What each pair can expect, and the tests by the vertices' numbers, among the edges that a drawing can show."""
    calls = [call((instance.digest, edges, seed), prospects, instance, edges, seed) for edges in plans.values()]
    found = succeeded(session.compute(calls, "next tests"))
    pairs = [
        row
        for (b, edges), x in zip(plans.items(), found, strict=True)
        for row in _pairs(instance, edges, b, Prospects(*x))
    ]
    write_parquet(session.folder.path / "pairs.parquet", pairs, {"next_test": "string"})
    background = {0: list(range(instance.m))} if instance.m <= _MOST_UNTESTED_DRAWN else {}
    rows = [
        row
        | {"source": str(row["source"]), "target": str(row["target"]), "u": int(instance.u[e]), "v": int(instance.v[e])}
        for budget, edges in (plans | background).items()
        for e, row in zip(edges, _tests(instance, edges, budget), strict=True)
    ]
    write_parquet(session.folder.path / "tests.parquet", rows)


def _score(row: Summary, budget: int, bound: Bound, is_plan: bool) -> Row:
    """The bound is exact and the scores are sampled, so they are first put on one footing.

    Where the best plan was solved, its figures and E[OPT] are exact. Otherwise the bound is divided by the lower
    limit of E[OPT]. An estimate that luck took past the bound is cut to it, which brings it nearer to the truth.
    """
    optimum = bound.optimum or row.opt_mean - _SURE * (row.opt_se if row.opt_se > 0 else 0)
    share = min(bound.value / optimum, 1.0) if optimum > 0 else 1.0 if row.opt_mean > 0 else None
    row = replace(row, opt_mean=row.opt_mean if bound.optimum is None else bound.optimum)
    if share is not None and row.has_ratio:
        figures = row.alg_mean, row.ratio, row.ratio_low, row.ratio_high
        most = bound.value, share, share, share
        row.alg_mean, row.ratio, row.ratio_low, row.ratio_high = (
            most if bound.optimum and is_plan else map(min, figures, most)
        )
    columns = row.columns()
    score = (
        {"budget": budget}
        | {key: columns[key] for key in _SCORES}
        | {"upper_bound": bound.value, "upper_bound_ratio": share}
    )
    return score | {"tests": columns["queries_mean"], "max_degree": row.max_degree, "error": row.error}


def _inputs(settings: PlanSettings, builder: GridBuilder) -> tuple[NamedInstance, list[NamedAlgorithm]]:
    require(settings.instance, "no instance is given: add instance=file instance.path=<your pool>")
    spec = as_spec("instance", settings.instance)
    require(builder.instances.count(spec) == 1, "plan takes one instance; only budget can be a list")
    (source,) = builder.instances.build(spec)
    wanted = {"budget": settings.budget, "total": settings.total, "effort": settings.effort}
    planners = builder.algorithms({"name": "budgeted", **wanted, "plan_seed": settings.seed % 2**62})
    return source, list({entry.algorithm: entry.settled(source) for entry in planners}.values())


def execute(settings: PlanSettings, catalogue: Catalogue, verbose: bool) -> tuple[list[Row], list[Row]]:
    """The tests of each budget's plan, and the scores of the plans and their rivals."""
    builder = GridBuilder(catalogue)
    source, planners = _inputs(settings, builder)
    instance, total, budgets = (
        source.instance,
        settings.total,
        [entry.parameters["budget"] for entry in planners],
    )
    tell_notes([source])
    with open_session("plan", [settings], verbose) as session:
        calls = [call((instance.digest, entry.identity), _make_plan, instance, entry.algorithm) for entry in planners]
        calls += [call((instance.digest, budget, total), upper_bound, instance, budget, total) for budget in budgets]
        results, folder = succeeded(session.compute(calls, "planning")), session.folder.path
        plans, bounds = results[: len(budgets)], results[len(budgets) :]
        tests = [row for budget, edges in zip(budgets, plans, strict=True) for row in _tests(instance, edges, budget)]
        write_csv(folder / "plan.csv", tests, TEST_COLUMNS)
        _store_details(session, instance, dict(zip(budgets, plans, strict=True)), settings.seed)
        cells, owners = [], []
        for planner, budget, edges, bound in zip(planners, budgets, plans, bounds, strict=True):
            chosen = replace(planner, algorithm=_Chosen(**planner.parameters, _edges=tuple(edges)))
            for entry in (chosen, *(e for spec in _rivals(budget, total) for e in builder.algorithms(spec))):
                cells.append(Cell(source, entry, settings.seed, _affordable(entry, instance, settings.replications)))
                owners.append((budget, Bound(*bound), entry is chosen))
        scores = [_score(row, *owner) for row, owner in zip(session.replicate(cells), owners, strict=True)]
        write_parquet(folder / "plan.parquet", scores, COLUMN_TYPES)
        finish_report(session, settings.report)
        session.announce(f"Plan: {folder / 'plan.csv'}")
    return tests, scores


def main(jobs: Sequence[PlanSettings], catalogue: Catalogue) -> int:
    scores, lines = execute(jobs[0], catalogue, verbose=True)[1], []
    for budget in dict.fromkeys(row["budget"] for row in scores):
        rows = [row for row in scores if row["budget"] == budget]
        for row in rows:
            figures = (
                number(row["tests"], 0),
                number(row["alg_mean"], 2),
                number(row["ratio"]),
                interval(row["ratio_low"], row["ratio_high"]),
            )
            lines.append([str(budget), row["algorithm"], *figures])
        bound = number(rows[0]["upper_bound"], 2), number(rows[0]["upper_bound_ratio"])
        lines.append([str(budget), "no plan can exceed", "", *bound, ""])
    title = f"Testing everything would give {number(scores[0]['opt_mean'], 2)}"
    expected = "expected weight" if jobs[0].instance.get("weighted") else "expected matches"
    show_table(["budget", "algorithm", "tests", expected, "ratio", "95% interval"], lines, title)
    return tell_failures(scores)
