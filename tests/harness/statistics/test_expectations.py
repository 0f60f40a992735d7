import itertools

import intervals
import numpy as np
import pytest
from oracles import expected_matching
from support import inline, summary

import matchbench as mb
from matchbench.algorithms.models.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.models.few_queries.sampling import Sampling
from matchbench.harness.config.yaml_files import Catalogue

QUICK = "engine=inline", "report=false", "out=o"
GREEDY = "run", "instance=three_paths", "algorithm=greedy_commit", *QUICK


@pytest.mark.parametrize(
    ("expectation", "verdict"),
    [
        ("at_least=0.5", "consistent"),
        ("at_least=0.5525", "inconclusive"),
        ("at_least=0.6", "violated"),
        ("at_most=0.6", "consistent"),
        ("at_most=0.5", "violated"),
        ("near=0.5525", "consistent"),
        ("near=0.56", "violated"),
        ("near=0.5", "violated"),
        ("near=0.5 tolerance=0.06", "consistent"),
        ("near=0.5525 at_most=0.5", "violated"),
    ],
)
def test_a_verdict_and_its_exit_code(cli, tmp_path, expectation, verdict):
    code, text = cli(*GREEDY, *(f"expect.{key}" for key in expectation.split()))
    assert summary(tmp_path / "o").verdict[0] == verdict
    assert code == (verdict == "violated")
    assert verdict in text


def test_in_python_and_for_exact_values():
    with pytest.warns(RuntimeWarning, match="is not at least 0.9"):
        assert inline("three_paths", "greedy_commit", expect={"at_least": 0.9}).verdict[0] == "violated"
    assert mb.exact("s_n", model="evolving", near=0.727).verdict[0] == "consistent"


def test_an_algorithm_s_expectation_overrides_its_grid_s_and_the_command_line_overrides_both(cli, tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    grid = "{expect: {at_least: 0.2}, replications: 99, "
    grid += "algorithms: [ranking, {name: greedy_commit, expect: {at_least: 0.3}}]}"
    (tmp_path / "conf/experiment/e.yaml").write_text(
        f"expect: {{at_most: 1}}\ninstances: [three_paths]\ngrids: [{grid}]"
    )
    cli("run", "experiment=e", *QUICK)
    assert summary(tmp_path / "o").expected.tolist() == ["at least 0.2, at most 1", "at least 0.3, at most 1"]
    assert set(summary(tmp_path / "o").replications) == {99}
    assert cli("run", "experiment=e", "expect.at_least=0.99", "replications=200", *QUICK)[0] == 1
    assert summary(tmp_path / "o")[["verdict", "replications"]].values.tolist() == [["violated", 200]] * 2


def test_many_true_expectations_are_not_violated_by_chance():
    rows = inline({"name": "three_paths", "copies": range(1, 120)}, "greedy_commit", near=1 / 1.81, replications=300)
    assert ((rows.ratio_high < 1 / 1.81) | (rows.ratio_low > 1 / 1.81)).any()
    assert set(rows.verdict) == {"consistent"}


@pytest.mark.parametrize(
    ("kind", "name", "broken"),
    [(Sampling, "plan_cost", lambda self, instance: 2), (GreedyCommit, "_play_all", lambda self, game, state: None)],
)
def test_breaking_an_algorithm_fails_the_smoke_grid(cli, monkeypatch, kind, name, broken):
    monkeypatch.setattr(kind, name, broken)
    code, text = cli("run", "experiment=smoke", "replications=512", *QUICK)
    assert code == 1
    assert "violated: " in text


def test_the_smoke_grid_s_figures_for_random_plans_are_those_of_enumeration():
    grids, path = Catalogue().entry("experiment", "smoke")["grids"], intervals.paths(1, 3, "unit", 0.5)
    for entry in (entry for entry in grids[0]["algorithms"] if entry["name"] == "sampling"):
        cell = intervals.cell_for(path, {"name": "sampling", "rounds": entry["rounds"]})
        assert entry["expect"]["near"] == pytest.approx(intervals.exact_ratio(cell, 3), abs=1e-6)
    k4, stars = mb.load_instance("complete", n=4, p_edge=0.5), [(0, 1, 2), (0, 3, 4), (1, 3, 5), (2, 4, 5)]
    mean = np.mean([float(expected_matching(k4, plan) / expected_matching(k4)) for plan in itertools.product(*stars)])
    assert grids[1]["algorithms"][0]["expect"]["near"] == pytest.approx(mean, abs=1e-6)
