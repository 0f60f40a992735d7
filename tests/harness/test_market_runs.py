"""A market through the whole harness: its columns, its report, and the same results however it is run."""

import html
import re

import markets
import pandas as pd
import pytest
from support import assert_same_results, command, inline, summary

import matchbench as mb
from matchbench.algorithms.models.market import optimum

KIDNEY = [
    "instance=market",
    "instance.population=uk",
    "instance.horizon=12",
    "instance.mean_stay=6",
    "instance.max_cycle=3",
    "instance.max_chain=2",
    "instance.altruist_rate=0.5",
    "instance.p_arc=0.7",
]


def test_the_report_opens_with_the_time_between_runs(cli, tmp_path):
    code, text = cli(
        "run", *KIDNEY, "algorithm=all", "algorithm.every=[1,3]", "replications=30", "engine=inline", "out=o"
    )
    assert code == 0
    assert "mean wait" in text
    page = html.unescape((tmp_path / "o/report.html").read_text())
    assert re.findall(r'<img alt="(.*?), on market', page)[:8] == [
        "The ratio against the time between match runs",
        "The wait against the time between match runs",
        "The loss against the time between match runs",
        "The pool over time",
        "Transplants by the patient's cPRA",
        "The wait by the patient's cPRA",
        "Transplants by the patient's blood group",
        "The wait by the patient's blood group",
    ]
    greedy = summary(tmp_path / "o").set_index("algorithm").loc["market_greedy"]
    pool = pd.read_csv(tmp_path / "o/report/pool.csv").query("variant == 'market_greedy'")
    assert pool.pool_size[pool.time > 2.4].mean() == pytest.approx(greedy.pool_size)
    groups = pd.read_csv(tmp_path / "o/report/outcomes.csv").query("variant == 'market_greedy'").set_index("group")
    assert len(groups) == 8
    assert groups.transplanted_high["cPRA 95 to 100%"] < groups.transplanted_low["cPRA 20 to 79%"]
    assert groups.transplanted_high["blood group O"] < groups.transplanted_low["blood group A"]
    assert groups.loss.min() < greedy.loss < groups.loss.max()
    assert mb.report(tmp_path / "o").read_text() == (tmp_path / "o/report.html").read_text()


def test_one_history_and_an_empty_market_are_reported(tmp_path):
    rows = mb.run("market", "all", arrival_rate=[1e-9, 5], horizon=3, replications=1, engine="inline", out=tmp_path)
    assert rows.error.isna().all()
    assert rows.loss.isna().tolist() == [True] * 4 + [False] * 4
    assert "When to match" in (tmp_path / "report.html").read_text()


def test_a_bound_is_called_one(cli, tmp_path, monkeypatch):
    exact = inline("market", "market_greedy", horizon=5, max_cycle=3, replications=6).iloc[0]
    assert exact.opt_bound_share == 0
    assert pd.isna(exact.note)
    monkeypatch.setattr(optimum, "MAX_LISTED", 300)
    keys = ["instance=market", "instance.horizon=5", "instance.max_cycle=3", "algorithm=market_greedy", "engine=inline"]
    code, text = cli("run", *keys, "replications=6", "out=o")
    row = summary(tmp_path / "o").iloc[0]
    note = f"OPT is an upper bound in {round(6 * row.opt_bound_share)} of 6 replications"
    assert code == 0
    assert 0 < row.opt_bound_share < 1
    assert row.opt_mean >= exact.opt_mean
    for place in (text, row.note, (tmp_path / "o/report.html").read_text()):
        assert note in place
    monkeypatch.setattr(optimum, "MAX_LISTED_IF_EXACT", 10)
    code, text = cli("run", *keys, "replications=1", "instance.optimum=exact")
    assert code == 1
    assert "too many cycles and chains for instance.optimum=exact" in text


def test_without_a_warning_patience_is_useless_and_says_so():
    rows = inline("market", ["market_patient", "market_greedy"], horizon=9, warning=False, replications=3)
    assert rows.ratio[0] == 0
    assert rows.ratio[1] > 0.5
    assert "never told" in rows.note[0]


def test_a_figure_cannot_take_a_market_s_column():
    class Mine(mb.MarketAlgorithm):
        recorded_figures = ("loss",)

    with pytest.raises(mb.InputError, match="rename the figure loss"):
        inline("market", Mine)


def test_an_edited_criterion_is_computed_again(cli, tmp_path):
    keys = [*KIDNEY, "algorithm=match_runs", "algorithm.objective=[mine.py:value]", "replications=4", "engine=inline"]
    for sign in ("+", "+", "-"):
        (tmp_path / "mine.py").write_text(f"def value(candidate):\n    return {sign}len(candidate.arcs)\n")
        assert cli("run", *keys, "report=false", "out=o")[0] == 0
    rows = summary(tmp_path / "o").sort_values("current")
    assert rows["algorithm.objective"].tolist() == ["value"] * 2
    assert rows.ratio[0] > 0
    assert rows.ratio[1] == 0


def test_the_intervals_cover_the_true_values():
    found = markets.coverage(markets.CASES["swaps, greedy"], 10, range(60))
    assert set(found) == {"ratio", "loss", "mean_wait", "pool_size"}
    assert min(found.values()) >= 0.85


@pytest.mark.slow
def test_results_are_the_same_on_ray_and_after_a_resume(tmp_path):
    (tmp_path / "mine.py").write_text("def hard(candidate):\n    return sum(x > 0.8 for x in candidate.cpra)\n")
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/e.yaml").write_text(
        f"""
        instances:
          - {{name: market, population: [uniform, uk], horizon: 6, max_chain: 2, altruist_rate: 1, p_arc: 0.6}}
        algorithms:
          - market_greedy
          - market_patient
          - {{name: match_runs, objective: [[uk], ['mine.py:hard', transplants]]}}
          - {{_target_: '{markets.ROOT}/examples/hard_first.py:HardFirst'}}
        """
    )
    runs = [
        ("inline", "engine=inline", "replications=24"),
        ("ray", "engine=ray", "engine.workers=2", "engine.batch_seconds=0.05", "replications=7"),
        ("ray", "engine=ray", "engine.workers=1", "replications=24"),
    ]
    for out, *keys in runs:
        result = command("run", "experiment=e", f"out={out}", "report=false", *keys, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert_same_results(tmp_path / "inline", tmp_path / "ray")
