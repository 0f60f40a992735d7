"""A market's histories, its hindsight optimum and its built-in policies."""

import itertools
import math

import kep_histories
import networkx as nx
import numpy as np
import pytest
from market_oracles import (
    brute_force,
    endless_wait,
    history_of,
    moments_of,
    played,
    steady_state,
    transplants_in_file,
    write_history,
)
from support import ROOT, assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.kernels.exchange.listed import packing
from matchbench.algorithms.kernels.linear import TooHard
from matchbench.algorithms.models.market import match_runner, optimum
from matchbench.algorithms.models.market.drawing import exponential_quantile
from matchbench.algorithms.models.market.market_greedy import MarketGreedy
from matchbench.algorithms.models.market.market_patient import MarketPatient
from matchbench.algorithms.models.market.match_runs import MatchRuns
from matchbench.algorithms.models.market.optimum import caps_in, hindsight
from matchbench.algorithms.models.market.populations import population_of

EXAMPLES = ROOT / "examples"
CAPS = [(2, 0), (2, 1), (3, 0), (4, 0), (0, 3), (2, 2), (3, 3), (4, 4)]
KIDNEY = {"population": "uk", "horizon": 24, "max_cycle": 3, "max_chain": 2, "altruist_rate": 0.5, "p_arc": 0.7}


def market(**keys):
    return mb.load_instance("market", **keys)


def small_markets():
    """About six people each."""
    for number, (max_cycle, max_chain) in enumerate(CAPS):
        for people in ({"density": 0.4}, {"population": "saidman"}, {"population": "uk", "mean_stay": 6}):
            keys = {"arrival_rate": 1, "mean_stay": 2.5, "horizon": 5, "altruist_rate": 0.25 * bool(max_chain)}
            keys |= {"weighted": bool(number % 2), "stays": ("exponential", "constant")[number % 3 == 0]}
            yield market(**keys | people, max_cycle=max_cycle, max_chain=max_chain, p_arc=0.8)


def random_dated_market(rng, path):
    """Whole dates, so that many events share their moment, and some people are away for a while."""
    people = {}
    for name in ("a", "a2", *"123456"):
        arrival = int(rng.integers(3))
        people[name] = arrival, arrival + int(rng.integers(6)), np.flatnonzero(rng.random(7) < 0.3).tolist()
    ends = [(u, v) for u, v in itertools.permutations(people, 2) if v.isdigit() and rng.random() < 0.6]
    arcs = {arc: int(rng.integers(1, 9)) for arc in ends}
    write_history(path, people, arcs, [arc for arc in ends if rng.random() < 0.2])
    max_cycle, max_chain = CAPS[rng.integers(len(CAPS))]
    return market(population=path, max_cycle=max_cycle, max_chain=max_chain, weighted=True)


def test_the_optimum_equals_brute_force():
    values = []
    for instance in small_markets():
        for replication in range(130):
            history = history_of(instance, replication)
            if history.n <= 9:
                values.append(brute_force(history, instance.exchange.caps))
                assert hindsight(history, caps_in(instance, history)) == (values[-1], False)
    assert len(values) > 2700
    assert np.count_nonzero(values) > 1000


def test_with_absences_the_optimum_equals_brute_force_and_no_policy_beats_it(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(150):
        instance = random_dated_market(rng, tmp_path / "history.json")
        history = history_of(instance)
        best = brute_force(history, instance.exchange.caps)
        assert hindsight(history, caps_in(instance, history)) == (best, False)
        for policy in (MarketGreedy(), MarketPatient(), MatchRuns(), MatchRuns(recourse="none")):
            assert play(policy, instance, 1)[0].alg[0] <= best


def test_with_swaps_the_optimum_equals_networkx():
    for keys in ({"density": 0.02}, {"population": "uk", "weighted": True}, {"population": "uk", "arrival_rate": 40}):
        instance = market(**keys, horizon=20, p_arc=0.8)
        history = history_of(instance)
        arcs = history.arcs
        weight = {}
        for arc in sorted(np.flatnonzero(arcs.passes), key=arcs.weight.__getitem__):
            weight[arcs.giver[arc], arcs.taker[arc]] = arcs.weight[arc]
        graph = nx.Graph((u, v, {"weight": w + weight[v, u]}) for (u, v), w in weight.items() if (v, u) in weight)
        best = sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
        assert hindsight(history, (2, 0)) == (best, False) != (0, False)


@pytest.mark.parametrize("weighted", [False, True])
def test_each_bound_is_true_and_is_called_one(weighted, monkeypatch):
    instance = market(**KIDNEY | {"max_chain": 4, "altruist_rate": 1}, weighted=weighted)
    history = history_of(instance)
    exact = hindsight(history, (3, 4))

    def give_up(*arguments):
        raise TooHard

    monkeypatch.setattr(optimum, "best_packing", give_up)
    bounds = [hindsight(history, (3, 4))]
    # There is room for the cycles but not for the chains, and then for neither.
    for room in (1000, 10):
        monkeypatch.setattr(optimum, "MAX_LISTED", room)
        bounds.append(hindsight(history, (3, 4)))
    assert [found.is_bound for found in (exact, *bounds)] == [False, True, True, True]
    assert exact.value <= bounds[0].value < bounds[1].value < bounds[2].value
    assert bounds[0].value < 1.02 * exact.value
    assert hindsight(history, (3, 4), "bound") == bounds[2]


def test_a_swap_counts_once_however_many_donors_could_make_it(tmp_path):
    rows = [f"{u},{u}{donor},{v}\n" for u, v in itertools.permutations(range(5), 2) for donor in "ab"]
    (tmp_path / "arcs.csv").write_text("pair,donor,patient\n" + "".join(rows))
    (tmp_path / "pairs.csv").write_text("pair,arrival,departure\n" + "".join(f"{v},0,1\n" for v in range(5)))
    instance = market(population=tmp_path / "arcs.csv", vertices=str(tmp_path / "pairs.csv"), donor_column="donor")
    outcome, opt = play(MatchRuns(), instance, 1)
    assert (outcome.alg[0], opt[0]) == (4, 4)


def test_the_logarithm_is_right_to_the_last_bits():
    for x in (0.0, 1e-300, 2**-53, 1e-9, 0.1, 0.2499, 0.25, 0.3, 0.31, 0.5, 0.65, 0.99, 1 - 2**-53):
        assert exponential_quantile(x) == pytest.approx(-math.log1p(-x), rel=1e-15, abs=0)


def meetings(stays):
    return sum(
        1 for i, j in itertools.combinations(range(len(stays.arrival)), 2) if stays.arrival[j] < stays.departure[i]
    )


def test_a_uniform_history_has_the_rates_stays_and_chances_that_were_asked():
    keys = {"arrival_rate": 4, "altruist_rate": 1, "mean_stay": 3, "horizon": 10, "density": 0.09}
    instance = market(**keys, max_chain=2, p_arc=0.6, weighted=True, max_weight=3)
    histories = [history_of(instance, replication) for replication in range(400)]
    pairs = np.array([(~history.stays.altruist).sum() for history in histories])
    assert_mean(pairs, 40)
    assert_mean((pairs - 40.0) ** 2, 40)
    assert_mean(np.array([history.stays.altruist.sum() for history in histories]), 10)
    stays = np.concatenate([history.stays.departure - history.stays.arrival for history in histories])
    assert_mean(stays, 3)
    assert_mean(stays > 3, math.exp(-1))
    # Each meeting has two arcs of chance 0.3, and a fifth of those would lead to an altruist.
    assert_mean(np.array([len(x.arcs.giver) - 0.48 * meetings(x.stays) for x in histories]), 0)
    assert_mean(np.concatenate([history.arcs.passes for history in histories]), 0.6)
    assert_mean(np.concatenate([history.arcs.weight for history in histories]), 2)
    assert set(np.round(np.diff(history_of(market(stays="constant")).stays[:2], axis=0)[0], 9)) == {12}


@pytest.mark.parametrize("name", ["saidman", "uk"])
def test_a_kidney_population_is_that_of_its_pool(name):
    keys = {"arrival_rate": 60, "altruist_rate": 6, "horizon": 1, "stays": "endless"}
    instance = market(population=name, **keys, max_chain=2)
    histories = [history_of(instance, replication) for replication in range(150)]
    counts = [(x.n - x.stays.altruist.sum(), x.stays.altruist.sum()) for x in histories]
    pools = [mb.load_instance(name, n=n, altruists=k, max_chain=2, seed=seed) for seed, (n, k) in enumerate(counts)]
    assert_mean(np.array([len(x.arcs.giver) - pool.m for x, pool in zip(histories, pools, strict=True)]), 0)
    ours = [hindsight(history, (2, 0)).value for history in histories]
    swaps = [mb.load_instance(name, n=n, seed=seed) for seed, (n, _) in enumerate(counts)]
    assert_mean(np.array([x - 2 * len(mb.maximum_matching(pool)) for x, pool in zip(ours, swaps, strict=True)]), 0)
    assert population_of(instance).size().arcs == pytest.approx(np.mean([pool.m for pool in pools]), rel=0.2)


def test_copies_have_the_arcs_and_donors_of_their_originals():
    keys = {"donor_column": "donor", "vertices": str(EXAMPLES / "patients.csv"), "max_chain": 2}
    pool = mb.load_instance(EXAMPLES / "donors.csv", **keys)
    history = history_of(market(population=EXAMPLES / "donors.csv", horizon=20, **keys))
    stays, people, arcs = history
    expected = set()
    for i, j in itertools.permutations(range(history.n), 2):
        if max(stays.arrival[[i, j]]) < min(stays.departure[[i, j]]):
            of_pool = np.flatnonzero((pool.u == people.origin[i]) & (pool.v == people.origin[j]))
            expected |= {(i, j, donor) for donor in pool.exchange.donors.of_arc[of_pool]}
    assert sorted(zip(arcs.giver, arcs.taker, people.donor_origin[arcs.donor], strict=True)) == sorted(expected)
    assert np.array_equal(stays.altruist, pool.exchange.altruist[people.origin])
    assert np.array_equal(people.patients["cpra"], pool.exchange.patients.cpra[people.origin], equal_nan=True)
    assert len(expected) > 1000
    assert stays.altruist.any()
    assert len(set(people.origin)) > 65


def assert_within(row, name, value):
    """Within twice the 95% interval, which must be narrow."""
    reach = row[f"{name}_high"] - row[f"{name}_low"]
    assert abs(row[name] - value) <= reach <= 0.15 * value, (name, row[name], value)


def test_the_chains_give_the_known_losses_and_waits():
    known = [(1000, 2, 0.239257, 0.181236), (1000, 5, 0.116509, 0.038718), (1000, 10, 0.063107, 0.003348)]
    for rate, degree, *losses in [*known, (100, 5, 0.115890, 0.038883)]:
        found = [steady_state(policy, rate, degree / rate)[0] for policy in ("market_greedy", "market_patient")]
        assert found == pytest.approx(losses, abs=1e-6)
    assert [endless_wait(p * p) for p in (0.2, 0.1)] == pytest.approx([17.231, 69.218], abs=1e-3)


LARGE = [pytest.param(1000, *case, marks=pytest.mark.slow) for case in ((2, None), (5, 0.99801), (10, None))]


@pytest.mark.parametrize(("rate", "degree", "share"), [(100, 5, 0.99799), (100, 2, 0.9226), *LARGE])
def test_losses_waits_and_hindsight_shares_are_the_known_ones(rate, degree, share):
    keys = {"arrival_rate": rate, "density": degree / rate, "mean_stay": 1, "horizon": 60, "warm_up": 10}
    rows = inline("market", ["market_greedy", "market_patient"], **keys, replications=60 if rate == 100 else 16)
    for _, row in rows.iterrows():
        loss, wait = steady_state(row.algorithm, rate, degree / rate)
        assert_within(row, "loss", loss)
        assert_within(row, "mean_wait", wait)
        assert_within(row, "pool_size", wait * rate)
        if share:
            assert_within(row, "opt_per_pair", share)


def test_if_nobody_leaves_greedy_s_wait_is_the_known_one():
    keys = {"arrival_rate": 1, "density": 0.04, "stays": "endless", "horizon": 800, "warm_up": 200}
    (_, row), *_ = inline("market", "market_greedy", **keys, replications=150).iterrows()
    assert_within(row, "mean_wait", 17.231)
    assert row.loss == row.loss_low == 0 < row.loss_high < 1e-4


@pytest.mark.parametrize("policy", [MarketGreedy(), MarketPatient(), MatchRuns(2, "uk"), MatchRuns(recourse="none")])
def test_a_policy_carries_out_only_exchanges_that_were_possible(policy):
    history, game = played(policy, market(**KIDNEY))
    stays, _, arcs = history
    used = game.received[game.received >= 0]
    givers = arcs.giver[used]
    assert len(set(givers)) == len(used) > 20
    assert arcs.passes[used].all()
    assert game.is_tested[used].all()
    assert ((game.received[givers] >= 0) | stays.altruist[givers]).all()
    assert np.array_equal(game.matched_at[givers], game.matched_at[arcs.taker[used]])
    assert ((stays.arrival <= game.matched_at) & (game.matched_at <= stays.departure))[givers].all()
    graph = nx.DiGraph(zip(givers, arcs.taker[used], strict=True))
    assert max(map(len, nx.weakly_connected_components(graph))) == 3


def test_greedy_leaves_no_exchange_among_those_who_wait(tmp_path):
    rng = np.random.default_rng(1)
    for _ in range(60):
        instance = random_dated_market(rng, tmp_path / "history.json")
        history, game = played(MarketGreedy(), instance)
        # Each stay is cut at its match.
        waiting = history.stays._replace(departure=np.minimum(history.stays.departure, game.matched_at))
        assert brute_force(history._replace(stays=waiting), instance.exchange.caps) == 0
        assert all(game.matched_at[v] in moments | {np.inf} for v, moments in enumerate(moments_of(history.stays)))


@pytest.mark.parametrize("policy", [MarketGreedy(), MarketPatient(), MatchRuns(first=2)])
def test_ties_favour_nobody(policy, tmp_path):
    people = {"1": (0, 9), "2": (0, 9), "3": (1, 9), "4": (2, 3)}
    arcs = {arc: 1 for other in "123" for arc in ((other, "4"), ("4", other))}
    instance = market(population=str(write_history(tmp_path / "star.json", people, arcs)))
    partners = np.array([played(policy, instance, replication)[1].received[:3] >= 0 for replication in range(300)])
    for chosen in partners.T:
        assert_mean(chosen, 1 / 3)


def test_a_criterion_that_seeks_the_least_gets_it(tmp_path):
    ends = ["12", "23", "31", "45", "56", "64", "14", "41", "25", "52", "36", "63"]
    path = write_history(tmp_path / "h.json", dict.fromkeys("123456", (0, 1)), {tuple(arc): 1 for arc in ends})
    found = transplants_in_file(MatchRuns(objective="transplants,three_ways"), market(population=path, max_cycle=3))
    assert {donor + patient for _, donor, patient in found} == set(ends[6:])


def test_recourse_falls_back_on_a_swap_and_a_chain_stops_at_its_failure(tmp_path):
    people = dict.fromkeys([*"123456", "a"], (0, 1))
    ends = ["12", "23", "31", "21", "a4", "45", "56", "a5"]
    path = write_history(tmp_path / "h.json", people, {tuple(arc): 1 for arc in ends}, [("2", "3"), ("4", "5")])
    instance = market(population=path, max_cycle=3, max_chain=3)
    carried_out = {
        recourse: {donor + patient for _, donor, patient in transplants_in_file(MatchRuns(recourse=recourse), instance)}
        for recourse in ("none", "internal")
    }
    assert carried_out == {"none": {"a4"}, "internal": {"12", "21", "a5", "56"}}


@pytest.mark.parametrize("objective", ["score", "transplants", "transplants,score", "uk"])
@pytest.mark.parametrize("is_listed", [True, False])
def test_a_match_run_is_as_good_as_the_programme_s(objective, is_listed, tmp_path, monkeypatch):
    if not is_listed:
        monkeypatch.setattr(match_runner, "MAX_LISTED", 1)
        monkeypatch.setattr(match_runner, "MAX_LISTED_FOR_ONE_SUM", 1)
    history = kep_histories.draw_history(0, months=8, altruists_a_month=0.6)
    for dates in (history.recipient_arrivals, history.ndd_arrivals):
        dates.update(dict.fromkeys(dates, 0))
    history.failing_transplants = []
    path = tmp_path / "history.json"
    history.writeFileJsonv2(str(path), compressed=False)
    keys = {"max_cycle": 3, "max_chain": 2, "weighted": True}
    run = mb.match_run(path, objective.split(","), **keys)
    found = transplants_in_file(MatchRuns(9, objective), market(population=path, horizon=1, **keys))
    assert len(found) == len(run) > 10
    if objective != "transplants":
        assert {(donor, patient) for _, donor, patient in found} == set(zip(run.donor, run.target, strict=True))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", [0, 5, *(pytest.param(x, marks=pytest.mark.slow) for x in range(6, 24))])
def test_match_runs_carries_out_the_exchanges_of_kep_solver(seed, tmp_path):
    objective = ("score", "transplants,score", "uk")[seed % 3]
    recourse = ("internal", "none")[seed % 2]
    every = (3, 1, 3, 6, 3)[seed % 5]
    history = kep_histories.draw_history(seed, falling_ill=0.05 * (seed % 4 < 2))
    path = str(tmp_path / "history")
    writers = {
        0: lambda: history.writeFileJsonv2(path, compressed=False),
        1: lambda: history.writeFileJsonv1(path, write_recipients=True, compressed=False),
    }
    writers[seed // 2 % 2]()
    theirs = kep_histories.transplants_of(kep_histories.simulate(history, objective, recourse, every))
    instance = market(population=path, horizon=24, max_cycle=3, weighted=True)
    assert transplants_in_file(MatchRuns(every, objective, recourse), instance) == theirs != set()


def test_highs_takes_over_from_the_small_solver_without_changing_the_optimum(monkeypatch):
    history = history_of(market(**KIDNEY, weighted=True))
    expected = hindsight(history, (3, 2))
    monkeypatch.setattr(packing, "MAX_ROWS", 5)
    assert hindsight(history, (3, 2)) == expected
