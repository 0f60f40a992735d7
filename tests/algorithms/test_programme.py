"""A programme's match run, against brute force and against kep_solver."""

import itertools

import kep_peer
import match_run_sweep
import networkx as nx
import numpy as np
import pytest
from pool_oracles import assert_is_exchange, cycles_and_chains, mask, plan_values, random_pool_with_donors
from support import CASES, inline, summary

import matchbench as mb
from matchbench.algorithms.kernels import linear
from matchbench.algorithms.kernels.exchange.listed import candidates
from matchbench.algorithms.models.few_queries.programme import Programme

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pulp")


def all_exchanges(structures, used=frozenset()):
    yield []
    for place, (path, members) in enumerate(structures):
        if used.isdisjoint(members):
            for rest in all_exchanges(structures[place + 1 :], used | {*members}):
                yield [(path, members), *rest]


def test_any_order_of_criteria_against_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(150):
        pool = random_pool_with_donors(rng, most=6, arcs=14)
        luck = rng.normal(size=pool.m)

        def own(candidate, luck=luck):
            return max(luck[list(candidate.arcs)])

        by_name = {
            "transplants": lambda path, members: len(path),
            "score": lambda path, members, pool=pool: pool.weight[path].sum(),
            "three_ways": lambda path, members: -(len(members) == 3),
            "own": lambda path, members, luck=luck: luck[path].max(),
        }
        names = rng.permutation(list(by_name))[: rng.integers(1, 5)].tolist()

        def worth(exchange, names=names, by_name=by_name):
            return [round(sum(by_name[name](*structure) for structure in exchange), 9) for name in names]

        structures = cycles_and_chains(pool, range(pool.m))
        run = Programme([own if name == "own" else name for name in names]).settle(pool).match_run(pool)
        assert_is_exchange(pool, list(run.arcs))
        chosen = next(x for x in all_exchanges(structures) if sorted(a for path, _ in x for a in path) == [*run.arcs])
        best = max(map(worth, all_exchanges(structures)))
        assert worth(chosen) == pytest.approx(best)
        assert np.abs(run.values) == pytest.approx(np.abs(best))


@pytest.mark.parametrize("kind", range(len(match_run_sweep.SCORES)), ids=match_run_sweep.SCORES)
def test_near_tied_tiny_and_huge_scores_against_exact_fractions(kind):
    for turn in range(8):
        match_run_sweep.check(turn * len(match_run_sweep.SCORES) + kind)


@pytest.mark.parametrize("seed", [1131, 1154, 1594, 2132])
def test_pools_whose_limits_strain_the_solver(seed):
    match_run_sweep.check(seed)


def test_a_criterion_can_follow_near_tied_scores():
    pool = mb.load_instance(CASES / "near_ties.csv", weighted=True, max_cycle=3)
    worth = {}
    for path, members in cycles_and_chains(pool, range(pool.m)):
        own = (round(pool.weight[path].sum() * 1e5), -(len(path) == 3))
        worth[frozenset(members)] = max(own, worth.get(frozenset(members), own))
    values = mb.match_run(pool, ["score", "three_ways"], weighted=True).attrs["values"]
    assert (round(values["score"] * 1e5), -values["three_ways"]) == match_run_sweep.brute_force(pool.n, worth, 2)


@pytest.mark.parametrize("pools", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_the_uk_s_five_values_are_kep_solver_s(pools, tmp_path):
    for seed in range(pools):
        path = kep_peer.write_pool(tmp_path / "pool.json", 70, 4, pools + seed, has_scores=bool(seed % 2))
        assert kep_peer.our_uk_values(path) == pytest.approx(kep_peer.uk_values(path), abs=1e-6)


@pytest.mark.parametrize("schema", [1, 3])
def test_the_public_pool(schema, data):
    exchange = mb.match_run(data / f"kidney/uk-150-v{schema}.json", max_chain=3)
    assert list(exchange.attrs["values"].values()) == pytest.approx([13, 40, 10, 12, 111.0235], abs=1e-7)
    assert (len(exchange), len(mb.match_run(data / "kidney/uk-150-v1.json", "transplants", max_chain=2))) == (35, 38)


def test_bringing_in_a_few_variables_at_a_time_changes_no_value(monkeypatch):
    def values():
        return [mb.match_run("uk", n=220, altruists=9, max_chain=2, seed=seed).attrs["values"] for seed in range(2)]

    monkeypatch.setattr(linear, "_FEW_COLUMNS", 10**9)
    all_at_once = values()
    monkeypatch.setattr(linear, "_FEW_COLUMNS", -200)
    assert values() == [pytest.approx(one) for one in all_at_once]


@pytest.mark.parametrize(("recourse", "tests", "mean"), [("internal", 4, 0.75), ("none", 3, 0.375)])
def test_a_three_cycle_with_a_back_arc(recourse, tests, mean):
    pool = mb.load_instance(nx.DiGraph([(0, 1), (1, 2), (2, 0), (1, 0)]), max_cycle=3, p_arc=0.5)
    assert plan_values(pool)[mask(Programme(recourse=recourse).tests(pool))] == mean
    row = inline(pool, {"name": "programme", "recourse": recourse}, replications=20_000).iloc[0]
    assert (row.queries_mean, row.alg_mean) == (tests, pytest.approx(mean, abs=0.03))
    assert (row.planned_effective_two_ways, row.planned_size, row.planned_back_arcs) == (1, 3, 1)


def test_what_cannot_happen_is_no_back_arc_and_is_not_tested():
    graph = nx.DiGraph([("good", 1), (1, 2), (2, 1)])
    graph.nodes["good"]["altruist"] = True
    with_swaps, without = (mb.load_instance(graph, max_cycle=cap, max_chain=2) for cap in (2, 0))
    failed = with_swaps.replace(p_edge=[1, 1, 0])
    assert [Programme("back_arcs").match_run(pool).values[0] for pool in (with_swaps, without, failed)] == [2, 1, 1]
    assert Programme().tests(failed).tolist() == [0, 1]


def test_internal_recourse_tests_all_within_an_exchange_and_nothing_between_two():
    rng = np.random.default_rng(2)
    for _ in range(30):
        pool = random_pool_with_donors(rng, most=7, arcs=30)
        chosen = Programme("transplants", "none").tests(pool)
        parts = nx.connected_components(nx.Graph(zip(pool.u[chosen], pool.v[chosen], strict=True)))
        within = {ends for part in parts for ends in itertools.permutations(part, 2)}
        expected = [arc for arc in range(pool.m) if (pool.u[arc], pool.v[arc]) in within]
        assert Programme("transplants").tests(pool).tolist() == expected


def test_the_uk_s_caps_go_with_its_name():
    def planned(**keys):
        row = inline({"name": "cycle_and_chain", "n": 4}, {"name": "programme"} | keys, replications=1).iloc[0]
        return row.alg_mean, row["algorithm.max_cycle"], row["algorithm.max_chain"], "keeps to" in str(row.note)

    assert planned() == (2, 3, 2, True)
    assert planned(objective=["size", "back_arcs"]) == (8, 4, 4, False)
    # A longer chain would be no effective two-way.
    assert planned(max_cycle=9, max_chain=9) == (6, 4, 4, False)


def test_long_chains_are_listed_only_for_criteria_that_need_it(monkeypatch):
    monkeypatch.setattr(candidates, "MAX_CHAIN_ARCS", 10_000)
    pool = mb.load_instance("saidman", n=25, altruists=2, max_cycle=0, max_chain=9)
    assert len(mb.match_run(pool, ["transplants", "score"])) == len(mb.maximum_matching(pool))
    with pytest.raises(mb.InputError, match=r"too many to list; lower algorithm\.max_chain"):
        mb.match_run(pool, ["transplants", "three_ways"])


def test_what_a_criterion_is_shown(tmp_path):
    (tmp_path / "a.csv").write_text(
        "pair,patient,id,donor_age,cpra,patient_blood_group,p,score\n,x,good,30,95,O,0.5,2\nx,y,dx,41,0,AB,0.25,3\n"
    )
    seen = []
    mb.match_run(tmp_path / "a.csv", lambda c: len(seen.append(c) or ""), donor_column="id", max_chain=2, weighted=True)
    fields = (0, 1), ("good", "x"), ("x", "y"), ("good", "dx"), (30, 41), (0.95, 0), ("O", "AB"), (2, 3), (0.5, 0.25)
    assert seen[-1] == mb.Candidate("chain", *fields)


def test_a_criterion_in_a_file_is_followed_when_it_changes(cli, tmp_path):
    arguments = "run instance=complete instance.n=6 instance.max_cycle=3 algorithm=programme engine=inline out=o"
    for size, tests in ((2, 6), (3, 12)):
        (tmp_path / "rules.py").write_text("def liked(x):\n    import taste\n    return len(x.arcs) == taste.SIZE\n")
        (tmp_path / "taste.py").write_text(f"SIZE = {size}\n")
        code, text = cli(*arguments.split(), "algorithm.objective=[rules.py:liked,transplants]", "report=false")
        (row,) = summary(tmp_path / "o").query("current").itertuples()
        assert (code, row.queries_mean, row.planned_liked) == (0, tests, 6 / size), text


def test_a_list_is_one_objective_and_a_list_of_lists_an_axis():
    def objectives(objective):
        rows = inline("cycle_and_chain", {"name": "programme", "objective": objective}, replications=1)
        return rows["algorithm.objective"].tolist()

    assert objectives(["score", "three_ways"]) == ["score,three_ways"]
    assert objectives([["score"], ["uk"]]) == ["score", "uk"]


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("most", "no criterion 'most'; there are uk, transplants"),
        ([], "objective needs at least one criterion"),
        (["uk", 3], "no criterion 3"),
        ("nowhere.py:mine", "there is no file nowhere.py"),
        (lambda candidate: None, "criterion_1 must give a finite number, but gives None for the cycle"),
        (lambda candidate: candidate.cpra[0], "but gives nan"),
        (lambda candidate: 1 / 0, r"ZeroDivisionError: division by zero \(.*test_programme.py, line"),
    ],
)
def test_a_wrong_objective(objective, message):
    with pytest.raises(mb.InputError, match=message):
        mb.match_run("cycle_and_chain", objective)


def test_swaps_are_refused_with_advice_that_works():
    with pytest.raises(mb.InputError, match=r"instance\.max_cycle=2 reads"):
        inline("path", "programme")
    assert inline("path", "programme", max_cycle=2, replications=1).alg_mean[0] == 4


def test_a_comparison_names_a_function_and_advises_no_search(cli, capsys):
    def longest(candidate):
        return len(candidate.arcs) ** 2

    mine = {"name": "programme", "objective": [longest, "uk"]}
    board = mb.compare(mine, instance="cycle_and_chain", p_arc=0.5, replications=16, engine="inline")
    text = capsys.readouterr().out
    assert "programme objective=[longest, 'uk']" in set(board.algorithm)
    assert "'objective': [longest, 'uk']" in text
    assert "mb.search" not in text
    code, text = cli("search", "algorithm=programme")
    assert code == 2
    assert "cannot run on the graphs that a search makes" in text


def test_a_loaded_pool_keeps_its_scores(capsys):
    pool = mb.load_instance(CASES / "scores.csv", max_cycle=3, weighted=True)
    assert mb.match_run(pool, "score").attrs["values"] == {"score": 100}
    assert mb.load_instance(pool, p_arc=0.5).weight.tolist() == pool.weight.tolist()
    assert capsys.readouterr().err == ""
    assert mb.match_run(pool, "score", weighted=False).attrs["values"] == {"score": 4}


@pytest.mark.parametrize(
    "call",
    [
        lambda pool: mb.match_run(CASES / "scores.csv", "score", max_cycle=3),
        lambda pool: mb.plan(pool, 1, effort=0.02, replications=8, engine="inline"),
        lambda pool: mb.exact(pool.replace(exchange=None, u=[0], v=[1], p_edge=0.5, weight=[5]), model="commit"),
        lambda pool: mb.compare("sampling", pool, replications=8, quiet=True, engine="inline"),
        lambda pool: inline(pool, "programme", replications=8),
    ],
)
def test_a_call_that_drops_scores_says_so(call, capsys):
    call(mb.load_instance(CASES / "scores.csv", max_cycle=3, weighted=True, p_arc=0.5))
    assert "unused without instance.weighted=true" in capsys.readouterr().err
