"""The plan beside a programme's rules, who gains from it, and what patients' weights cost."""

from unittest.mock import Mock

import pandas as pd
import pytest

import matchbench as mb
from matchbench.algorithms.planners.pools import planner
from matchbench.harness.engine import auto
from matchbench.harness.engine.base import EngineError

QUICK = ["engine=inline", "effort=0.02", "replications=2000", "out=o"]
FILES = ["instance=file", "instance.path=arcs.csv", "instance.vertices=pairs.csv"]
POOL = ["plan", *FILES, "instance.max_cycle=3", *QUICK]


@pytest.fixture(autouse=True)
def pool(tmp_path):
    """Pair a can swap with b, who is easy to match, or with the sensitised h, whose test passes one time in five."""
    (tmp_path / "arcs.csv").write_text("source,target,p\na,b,1\nb,a,1\na,h,0.2\nh,a,1\n")
    (tmp_path / "pairs.csv").write_text("vertex,cpra,blood_group\na,0,O\nb,19,A\nh,95,O\nnobody,,\n")


def table(folder, name):
    return pd.read_parquet(folder / "o" / f"{name}.parquet")


def test_the_plan_gets_as_many_tests_as_the_rules_order(cli, tmp_path):
    pool = ["instance=uk", "instance.n=60", "instance.altruists=3", "instance.max_chain=2", "instance.p_arc=0.5"]
    code, text = cli("plan", *pool, "budget=1", *QUICK)
    scores = table(tmp_path, "plan").set_index("algorithm")
    rules = scores.loc["programme"]
    plan = scores.loc["budgeted_equal_tests"]
    ordered = pd.read_csv(tmp_path / "o/programme.csv")
    chosen = mb.match_run("uk", n=60, altruists=3, max_chain=2)
    assert code == 0
    assert "The programme's rules, and a plan" in text
    assert plan.tests == rules.tests == len(ordered) > len(chosen)
    assert sorted(ordered[ordered.in_exchange].donor) == sorted(chosen.donor)
    assert plan.max_degree <= rules.max_degree == plan.budget
    assert rules.alg_mean < plan.alg_mean <= plan.upper_bound

    advice = f"budget={plan.budget} total={rules.tests:.0f}"
    assert advice in (tmp_path / "o/report.html").read_text()
    code, text = cli("plan", *pool, *advice.split(), *QUICK, "report=false")
    again = table(tmp_path, "plan").set_index("algorithm").alg_mean
    assert (code, again.budgeted, again.budgeted_equal_tests) == (0, plan.alg_mean, plan.alg_mean), text

    cli("plan", *pool, "budget=1", "objective=none", *QUICK, "report=false")
    assert "programme" not in set(table(tmp_path, "plan").algorithm) and pd.read_csv(tmp_path / "o/programme.csv").empty


def test_who_gains(cli, tmp_path):
    (tmp_path / "rules.py").write_text("def hardest(candidate):\n    return max(candidate.cpra)\n")
    code, text = cli(*POOL, "budget=1", "objective=[rules.py:hardest]", "recourse=none")
    groups = table(tmp_path, "groups")
    chances = groups.pivot(index=["grouping", "group"], columns="algorithm", values="chance")
    assert code == 0, text
    assert chances.budgeted["cPRA"].to_dict() == {"0 to 19%": 1, "95 to 100%": 0, "unknown": 0}
    assert chances.programme["cPRA"].tolist() == pytest.approx([0.1, 0.2, 0], abs=0.015)
    assert chances.omniscient["blood group"].tolist() == pytest.approx([0.9, 0.55, 0], abs=0.015)
    everyone = groups.query("algorithm == 'programme' and group == 'all'").iloc[0]
    assert (everyone.patients, everyone.chance_se) == (4, pytest.approx(0.2 / 100, rel=0.05))
    page = (tmp_path / "o/report.html").read_text()
    assert "Who gains" in page
    assert "What the weights cost" not in page
    assert len(list(tmp_path.glob("o/report/groups-*.svg"))) == 2


def test_what_favouring_the_sensitised_costs(cli, tmp_path):
    code, text = cli(*POOL, "budget=1", "instance.sensitised_weight=20")
    costs = table(tmp_path, "weights").set_index("algorithm")
    assert (code, set(pd.read_csv(tmp_path / "o/plan.csv").target)) == (0, {"a", "h"})
    assert (costs.cost.budgeted, costs.cost.omniscient) == (pytest.approx(1.6, abs=0.03), 0)
    assert costs.cost_se.budgeted == pytest.approx(0.8 / 100, rel=0.05)
    assert "the patients' weights cost 1." in text and "of 2.00 transplants" in text
    assert "What the weights cost" in (tmp_path / "o/report.html").read_text()
    favoured = table(tmp_path, "groups").query("algorithm == 'budgeted' and group == 'above 1'")
    assert favoured.set_index("without_weights").chance.to_dict() == {False: pytest.approx(0.2, abs=0.015), True: 0}


def test_in_a_second_round_the_rules_order_only_what_is_new(cli, tmp_path):
    (tmp_path / "r.csv").write_text("source,target,passed\na,b,no\nh,a,yes\n")
    cli(*POOL, "results=r.csv", "report=false")
    rules = table(tmp_path, "plan").set_index("algorithm").loc["programme"]
    assert (rules.tests, rules.alg_mean) == (1, pytest.approx(0.4, abs=0.06))
    (tmp_path / "r.csv").write_text("source,target,passed\na,b,no\nh,a,no\n")
    code, text = cli(*POOL, "results=r.csv")
    assert code == 0
    assert "would order no new test" in text


def test_a_later_round_too_says_where_the_rules_keep_to_lower_caps(cli, tmp_path):
    (tmp_path / "r.csv").write_text("source,target,passed\na,h,yes\n")
    assert "keeps to cycles of 3" in cli(*POOL, "instance.max_cycle=4", "results=r.csv", "report=false")[1]


def test_a_slow_match_run_is_made_only_if_it_is_asked_for(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(planner, "_MAX_CYCLES_BY_DEFAULT", 1)
    _, text = cli(*POOL, "report=false")
    assert "objective=uk asks for it" in text and "programme" not in set(table(tmp_path, "plan").algorithm)
    cli(*POOL, "objective=uk", "report=false")
    assert "programme" in set(table(tmp_path, "plan").algorithm)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["recourse=full"], "recourse must be none or internal"),
        (["objective=[[uk],[score]]"], "give one objective"),
        (["results=o/programme.csv"], "would be written over"),
    ],
)
def test_wrong_rules(cli, tmp_path, keys, message):
    code, text = cli(*POOL, *keys)
    assert code == 2, text
    assert message in text
    assert not (tmp_path / "o").exists(), text


def test_swaps_have_no_rules():
    with pytest.raises(mb.InputError, match="objective and recourse are for a pool of arcs"):
        mb.plan("path", objective="uk")


@pytest.mark.parametrize(("keys", "waits"), [([], 1), (["objective=none"], 0), (["effort=0"], 0)])
def test_ray_is_waited_for_only_if_several_long_searches_are_to_come(cli, monkeypatch, keys, waits):
    started = []
    monkeypatch.setattr(planner, "_WORK_OF_TEN_SECONDS", 1)
    monkeypatch.setattr(auto.RayStarter, "wait_for_ray", lambda starter: started.append(starter))
    monkeypatch.setattr(auto.RayStarter, "expect", lambda starter, seconds: None)
    for _ in range(2):
        cli("plan", "instance=complete", "instance.n=3", "instance.max_cycle=3", *QUICK[1:], "report=false", *keys)
    assert len(started) == waits


def test_waiting_for_a_ray_that_fails_or_comes(monkeypatch):
    monkeypatch.setattr(auto, "usable_cores", lambda: 2)
    slow = Mock(**{"has_room.side_effect": [False, False, True]})
    broken = Mock(**{"collect.side_effect": EngineError("no Ray")})
    told = []
    engines = [auto.RayStarter(lambda ray=ray: ray, told.append).wait_for_ray() for ray in (slow, broken)]
    assert (engines, len(told)) == ([slow, None], 1)
