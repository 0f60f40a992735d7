"""`instance.draws`, and the figures that a user's algorithm records."""

import math
import threading
from dataclasses import dataclass

import families
import networkx as nx
import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_same_results, inline, replications, summary

import matchbench as mb
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.placement import Placement

GNP = {"name": "gnp", "n": 12, "density": 0.3, "p_edge": 0.6}
GREEDY = {"name": "greedy_commit", "order": "random"}


def draws_of(folder):
    return pd.read_parquet(folder / "draws.parquet")


def test_a_family_is_one_row_whose_units_are_its_graphs(tmp_path):
    (row,) = inline(GNP, GREEDY, draws=40, replications=4000, out=tmp_path).itertuples()
    means = replications(tmp_path).groupby("cell")[["alg", "opt"]].mean()
    assert (len(summary(tmp_path)), row.replications, len(means)) == (1, 4000, 40)
    assert set(draws_of(tmp_path).cell) == set(means.index)
    assert set(draws_of(tmp_path).family) == {row.cell}
    assert (row.ratio, row.opt_se) == pytest.approx((means.alg.sum() / means.opt.sum(), means.opt.sem()))
    plain = stats.t.ppf(0.975, 39) * (means.alg - row.ratio * means.opt).sem() / means.opt.mean()
    assert plain < (row.ratio_high - row.ratio_low) / 2 < 1.5 * plain


def test_one_graph_of_a_family_can_be_run_alone(tmp_path):
    inline(GNP, GREEDY, draws=3, replications=300, out=tmp_path)
    graph = draws_of(tmp_path).iloc[2]
    alone = inline(GNP | {"seed": int(graph["instance.seed"])}, GREEDY, seed=int(graph.seed), replications=100)
    assert (alone.ratio[0], alone.edges[0]) == (graph.ratio, graph.edges)


def test_g_n_d_at_p_has_the_optimum_of_the_complete_graph_at_d_p():
    row = inline({"name": "gnp", "n": 6, "density": 0.5, "p_edge": 0.6}, "omniscient", draws=600, replications=6000)
    exact = mb.exact("complete", model="commit", p_edge=0.3, engine="inline").opt[0]
    assert abs(row.opt_mean[0] - exact) < 3.5 * row.opt_se[0] < 0.07
    assert (row.ratio_low[0], row.ratio_high[0]) == (1, 1)


@pytest.mark.parametrize("family", [families.Family(10, 0.3, 0.7), families.Family(6, 0.2, 1.0)])
def test_a_family_s_intervals_cover_the_choice_of_graph(family, monkeypatch):
    monkeypatch.setattr(families, "REPLICATIONS", 600)
    truth = families.true_values(family, 300_000)
    runs = [families.estimates(family, 6, seed) for seed in range(100)]
    for figure, value in truth.items():
        assert np.mean([run[figure][1] <= value <= run[figure][2] for run in runs]) >= 0.93, figure


def test_equal_graphs_meet_independent_realisations(tmp_path):
    inline({"name": "gnp", "n": 4, "density": 1, "p_edge": 0.5}, GREEDY, draws=8, replications=800, out=tmp_path)
    assert replications(tmp_path).groupby("cell").opt.apply(tuple).nunique() == 8


def test_both_seeds_choose_the_graphs_and_a_resumed_family_is_the_same(tmp_path):
    hashes = {
        inline(GNP | {"seed": x}, GREEDY, seed=y, draws=2, replications=2).instance_hash[0] for x, y in np.ndindex(2, 2)
    }
    assert len(hashes) == 4
    for count, folder in ((60, "resumed"), (300, "resumed"), (300, "whole")):
        inline(GNP, ["sampling", GREEDY], draws=[3, 5], replications=count, out=tmp_path / folder)
    assert_same_results(tmp_path / "resumed", tmp_path / "whole")
    assert summary(tmp_path / "whole")["instance.draws"].tolist() == [3, 3, 5, 5]


def tree(n: int = 9, seed: int = 0):
    return nx.random_labeled_tree(n, seed=seed)


def with_its_own_draws(draws: int = 2):
    return nx.path_graph(draws)


@pytest.mark.parametrize(
    ("instance", "algorithm"),
    [
        ({"_target_": tree, "p_edge": 0.5}, GREEDY),
        ({"name": "path", "weighted": True, "p_edge": 0.5}, GREEDY),
        ({"name": "complete", "lifetimes": "uniform"}, "greedy_evolving"),
    ],
)
def test_whatever_is_drawn_from_the_seed_makes_a_family(tmp_path, instance, algorithm):
    assert len(inline(instance, algorithm, draws=5, replications=500, out=tmp_path)) == 1
    assert draws_of(tmp_path).opt_mean.nunique() > 2


def test_a_generator_keeps_a_parameter_called_draws():
    assert inline({"_target_": with_its_own_draws, "draws": 5}, GREEDY, replications=9).edges.tolist() == [4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run instance=complete instance.draws=3 algorithm=ranking", "complete has no argument called seed"),
        ("run instance=gnp instance.draws=0 algorithm=ranking", "instance.draws must be at least 1"),
        ("run instance=gnp instance.draws=many algorithm=ranking", "instance.draws must be a whole number"),
        ("run instance=gnp instance.draws=1e9 algorithm=ranking", "at most 100,000"),
        ("exact instance=gnp instance.n=5 instance.draws=2 model=commit", "is for run and compare"),
        ("plan instance=gnp instance.draws=2", "no instance.draws"),
    ],
)
def test_draws_that_have_no_meaning_are_refused(cli, arguments, message):
    code, text = cli(*arguments.split())
    assert code == 2, text
    assert message in text


def test_a_family_with_too_few_graphs_gets_a_note():
    one = inline(GNP, GREEDY, draws=1, replications=500).iloc[0]
    assert one.ratio_low == 0
    assert one.ratio_high == 1
    assert "raise instance.draws" in one.note
    few, many = inline(GNP, GREEDY, draws=[4, 100], precision=0.012).itertuples()
    assert "differ by more than the precision" in few.note
    assert pd.isna(many.note)
    assert many.ratio_high - many.ratio_low <= 0.024


def test_a_family_has_one_verdict_and_a_mean_bound(tmp_path):
    rows = inline(GNP, "lp_rounding", draws=6, patience=2, replications=3000, at_least=0.2, out=tmp_path)
    graphs = draws_of(tmp_path)
    assert rows.verdict.tolist() == ["consistent"]
    assert rows.alg_over_bound[0] == pytest.approx(graphs.alg_mean.sum() / graphs.policy_bound.sum())


class FailsOnSome(mb.CommitAlgorithm):
    def play(self, game, instance):
        assert instance.m % 2


def test_a_failure_on_one_graph_fails_the_family_and_names_its_seed():
    with pytest.warns(RuntimeWarning, match=r"with seed and instance.seed \d+"):
        assert inline(GNP, FailsOnSome, draws=8, replications=16).ratio.isna().all()


def test_the_report_pairs_families_by_graph(tmp_path):
    inline(GNP, [GREEDY, "ranking"], draws=12, replications=1200, out=tmp_path, report=True)
    means = draws_of(tmp_path).pivot(index="seed", columns="algorithm", values=["alg_mean", "opt_mean"])
    gap, opt = means.alg_mean.ranking - means.alg_mean.greedy_commit, means.opt_mean.ranking
    (found,) = pd.read_csv(tmp_path / "report/differences.csv").itertuples()
    plain = stats.t.ppf(0.975, 11) * (gap - gap.sum() / opt.sum() * opt).sem() / opt.mean()
    assert abs(found.difference) == pytest.approx(abs(gap.sum()) / opt.sum())
    assert plain < (found.high - found.low) / 2 < 2.5 * plain


def count_misses(game, edges):
    for edge in range(edges):
        if mb.can_probe(game, edge) and not mb.probe(game, edge):
            mb.record(game, "misses")
            mb.record(game, "cost", -2.5)


class Counting(mb.CommitAlgorithm):
    recorded_figures = ("cost", "misses", "never")
    play = staticmethod(count_misses)

    def prepare(self, instance):
        return instance.m


class CountingCompiled(Counting):
    play = staticmethod(numba.njit(count_misses))


@pytest.mark.parametrize("algorithm", [Counting, CountingCompiled])
def test_a_recorded_figure_has_the_mean_and_interval_of_its_replications(tmp_path, algorithm):
    for count in (700, 3000):
        (row,) = inline("complete", algorithm, p_edge=0.4, replications=count, out=tmp_path, report=True).itertuples()
    rows = replications(tmp_path)
    misses = rows.queries - rows.alg
    assert (row.misses, row.cost) == pytest.approx((misses.mean(), -2.5 * misses.mean()))
    assert 1.96 * misses.sem() < row.misses_high - row.misses < 1.3 * 1.96 * misses.sem()
    assert row.misses - row.misses_low == pytest.approx(row.misses_high - row.misses)
    assert (row.never, row.never_high) == pytest.approx((0, -math.log(0.025) / 3000))
    assert set(pd.read_csv(tmp_path / "report/figures.csv").figure) == {"cost", "misses", "never"}


def test_a_family_s_figure_covers_the_choice_of_graph(tmp_path):
    (row,) = inline(GNP, Counting, draws=10, replications=2000, out=tmp_path).itertuples()
    graphs = draws_of(tmp_path).misses
    assert row.misses == pytest.approx(graphs.mean())
    assert 1 < (row.misses_high - row.misses) / (stats.t.ppf(0.975, 9) * graphs.sem()) < 1.1


class Tossing(mb.PlanAlgorithm):
    recorded_figures = ("size",)

    def plan_cost(self, instance):
        return 64

    def plan(self, instance, rng):
        edges = np.flatnonzero(rng.random(instance.m) < 0.5)
        mb.record(rng, "size", len(edges))
        return edges


def test_a_plan_s_figure_is_one_sample_for_its_whole_block(tmp_path):
    (row,) = inline("complete", Tossing, p_edge=0.5, replications=6400, out=tmp_path).itertuples()
    plans = replications(tmp_path).queries[::32]
    assert row.size == pytest.approx(row.queries_mean)
    assert 1.96 * plans.sem() < row.size_high - row.size < 1.6 * 1.96 * plans.sem()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("other", 1, "not in the class's recorded_figures"), ("cost", math.nan, "not a number")],
)
def test_a_wrong_figure_fails_its_cell(name, value, message):
    class Wrong(Counting):
        def play(self, game, edges):
            mb.record(game, name, value)

    with pytest.warns(RuntimeWarning, match=message):
        inline("path", Wrong, replications=5)


@pytest.mark.parametrize("names", [("ratio",), "misses", ("a b",), ("a", "a_low"), ("a", "a")])
def test_a_figure_s_name_must_be_free(names):
    with pytest.raises(mb.InputError, match=r"recorded_figures must be|rename the figure"):
        inline("path", type("Named", (Counting,), {"recorded_figures": names}), replications=5)


@dataclass
class Sized(mb.CommitAlgorithm):
    """Only on the graphs with an odd number of edges does it hold something that cannot be inspected."""

    lock: object = None

    def settle(self, instance):
        return Sized(threading.Lock()) if instance.m % 2 else self

    def play(self, game, instance):
        mb.probe(game, 0)


def test_uninspectable_state_on_one_graph_has_the_whole_family_recomputed(tmp_path):
    rows = [inline(GNP, Sized, draws=6, replications=60, out=tmp_path) for _ in range(2)]
    assert [row.replications.tolist() for row in rows] == [[60], [60]]
    assert rows[0].cell[0] != rows[1].cell[0]


def test_one_graph_found_unreusable_while_running_renames_all_the_family_s_cells():
    cells = GridBuilder(Catalogue()).cells([RunSettings(instances=[GNP | {"draws": 3}], algorithms=["ranking"])])
    (row,) = {cell.row for cell in Placement({}, lambda cell: cell is cells[1], print).placed(cells)}
    assert row != cells[0].row
