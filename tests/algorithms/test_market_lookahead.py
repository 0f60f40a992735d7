"""`market_lookahead`."""

import itertools
import math

import numpy as np
import pytest
from market_oracles import history_of, played, write_history
from support import play

import matchbench as mb
from matchbench.algorithms.core.player import new_ledger
from matchbench.algorithms.core.protocol import Streams
from matchbench.algorithms.models.market import rules
from matchbench.algorithms.models.market.lookahead import menu
from matchbench.algorithms.models.market.market_greedy import MarketGreedy
from matchbench.algorithms.models.market.market_lookahead import MarketLookahead
from matchbench.algorithms.models.market.market_patient import MarketPatient
from matchbench.algorithms.models.market.optimum import caps_in

KIDNEY = {"population": "uk", "horizon": 16, "max_cycle": 3, "max_chain": 2, "altruist_rate": 0.5, "p_arc": 0.7}
UNLIKELY = {"p_arc": 0.2, "weighted": True}


def total(algorithm, count=30, **keys):
    return play(algorithm, mb.load_instance("market", optimum="bound", **keys), count)[0].alg.sum()


def replayed(tmp_path, people, arcs, **keys):
    path = write_history(tmp_path / "history.json", people, arcs)
    return mb.load_instance("market", population=path, weighted=True, **{"max_cycle": 2} | keys)


def swaps(*pairs):
    return {arc: 1 for a, b in pairs for arc in ((a, b), (b, a))}


@pytest.mark.parametrize(
    ("keys", "gain"),
    [
        ({"horizon": 24}, 1.03),
        (KIDNEY, 1.1),
        ({"horizon": 24, "mean_stay": 6, "density": 0.08, "weighted": True}, 1.02),
        ({"count": 150, "arrival_rate": 10, "mean_stay": 3, "horizon": 20, "density": 0.3, **UNLIKELY}, 0.995),
        (KIDNEY | {"warning": False, "horizon": 30}, 1.02),
        (KIDNEY | {"warning": False, "horizon": 30, "altruist_rate": 1.5}, 1.05),
        ({"horizon": 24, "mean_stay": 6, "density": 0.08, "weighted": True, "warning": False}, 1.08),
        ({"horizon": 24, "mean_stay": 2, "density": 0.15, "stays": "constant", "warning": False}, 1.02),
        ({"horizon": 40, "density": 0.1, "stays": "constant", "weighted": True, "warning": False}, 1.2),
        ({"horizon": 24, "warning": False}, 0.995),
        ({"horizon": 12, "stays": "endless", "weighted": True, "warning": False}, 0.995),
    ],
)
def test_it_beats_the_greedy_and_the_patient_policy(keys, gain):
    assert total(MarketLookahead(), **keys) > gain * max(total(MarketGreedy(), **keys), total(MarketPatient(), **keys))


def test_more_futures_do_better_than_one():
    keys = {"horizon": 24, "mean_stay": 6, "density": 0.08, "weighted": True}
    assert total(MarketLookahead(samples=32), **keys) > 1.01 * total(MarketLookahead(samples=1), **keys)


def test_without_warnings_an_altruist_gets_the_longest_of_many_overlapping_chains(tmp_path):
    # There are many short chains through the same first people, and one of 14 arcs.
    line = [str(v) for v in range(14)]
    leaves = [f"x{v}" for v in range(20)]
    people = dict.fromkeys([*line, *leaves], (0, 2)) | {"a": (1, 2)}
    arcs = dict.fromkeys([*itertools.pairwise(["a", *line]), *((line[11], leaf) for leaf in leaves)], 1)
    instance = replayed(tmp_path, people, arcs, warning=False, max_chain=20)
    assert play(MarketLookahead(), instance, 1)[0].alg.tolist() == [14]


def test_a_leaver_takes_the_partner_whom_nobody_else_can_have(tmp_path):
    people = {"1": (0, 2), "2": (0, 5), "3": (1, 6), "4": (1, 7)}
    instance = replayed(tmp_path, people, swaps(("1", "2"), ("1", "3"), ("2", "4")))
    assert play(MarketLookahead(), instance, 8)[0].alg.tolist() == [4] * 8


def test_without_warnings_those_who_come_together_are_matched_together(tmp_path):
    people = dict.fromkeys("123456", (0, 1))
    instance = replayed(tmp_path, people, swaps(("1", "2"), ("1", "3"), ("2", "4"), ("5", "6")), warning=False)
    assert play(MarketLookahead(), instance, 8)[0].alg.tolist() == [6] * 8


@pytest.mark.parametrize("warning", [True, False])
def test_people_who_are_away_for_a_while(tmp_path, warning):
    people = {"1": (0, 30, list(range(1, 25, 2))), "2": (0, 30, [0]), "3": (26, 30), "4": (27, 29)}
    instance = replayed(tmp_path, people, swaps(("1", "3"), ("2", "4")), warning=warning)
    assert play(MarketLookahead(), instance, 1)[0].alg.tolist() == [4]


@pytest.mark.parametrize("warning", [True, False])
def test_what_it_does_until_some_time_does_not_depend_on_what_comes_after(warning):
    instance = mb.load_instance("market", **KIDNEY, weighted=True, warning=warning)
    policy = MarketLookahead()

    def game_of(history):
        ledger = new_ledger(policy, Streams.of(0, instance), 0, 1)
        rules.next_replication(ledger)
        game = rules.new_game(ledger, history, caps_in(instance, history), warning)
        policy._play_history(game, history, instance, None)
        return game

    history = history_of(instance)
    stays, _, arcs = history
    game = game_of(history)
    early = np.flatnonzero(game.matched_at < 10)
    assert len(early) > 5
    # Change every test that was never made, every later departure, and all the arcs of those who come later.
    is_later = stays.arrival[np.maximum(arcs.giver, arcs.taker)] > 10
    passes = np.where(game.is_tested & ~is_later, arcs.passes, ~arcs.passes)
    other_arcs = arcs._replace(passes=passes, weight=np.where(is_later, 1000, arcs.weight))
    other_stays = stays._replace(departure=np.where(stays.departure > 10, stays.departure + 50, stays.departure))
    other = game_of(history._replace(stays=other_stays, arcs=other_arcs))
    assert np.flatnonzero(other.matched_at < 10).tolist() == early.tolist()
    assert other.received[early].tolist() == game.received[early].tolist()
    assert other.received.tolist() != game.received.tolist()


@pytest.mark.parametrize("warning", [True, False])
def test_a_pool_with_too_many_exchanges_to_list_is_still_served(monkeypatch, warning):
    monkeypatch.setattr(menu, "MAX_EXCHANGES", 20)
    keys = {"density": 0.5, "horizon": 6, "max_cycle": 4, "max_chain": 30, "altruist_rate": 1, "warning": warning}
    history, game = played(MarketLookahead(), mb.load_instance("market", **keys))
    assert (game.matched_at < math.inf)[~history.stays.altruist].mean() > 0.9


@pytest.mark.parametrize("warning", [True, False])
@pytest.mark.parametrize("scores", [(0, 0, 0), (1e-9, 1, 1e9)])
def test_extreme_scores(tmp_path, scores, warning):
    people = {str(v): (v // 2, v // 2 + 9) for v in range(6)}
    pairs = [("0", "1"), ("2", "3"), ("4", "5")]
    arcs = {arc: score for pair, score in zip(pairs, scores, strict=True) for arc in swaps(pair)}
    outcome, opt = play(MarketLookahead(), replayed(tmp_path, people, arcs, warning=warning), 1)
    assert outcome.alg == pytest.approx(opt)


@pytest.mark.parametrize("warning", [True, False])
def test_any_policy_may_know_whether_there_are_warnings(warning):
    class Asking(mb.MarketAlgorithm):
        def play(self, market, instance):
            assert market.warning == any(market.events("leaving")) == warning

    assert play(Asking(), mb.load_instance("market", horizon=2, warning=warning), 1)[0].alg.tolist() == [0]
