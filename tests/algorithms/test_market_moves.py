"""What a user's policy sees of a market, and what the referee lets it do."""

import math
from dataclasses import dataclass

import pytest
from market_oracles import write_history
from support import inline, play

import matchbench as mb

PEOPLE = {"1": (0, 6), "2": (0, 4, [1, 2]), "3": (1, 4), "4": (4, 8), "a": (1, 8)}
ARCS = {("1", "2"): 1, ("2", "1"): 2, ("2", "3"): 3, ("3", "1"): 4, ("a", "3"): 5, ("1", "4"): 6, ("4", "1"): 7}
# In the order of arrival, 1, 2, 3, a and 4 have the numbers 0 to 4.


@dataclass
class Scripted(mb.MarketAlgorithm):
    script: object

    def play(self, market, instance):
        self.script(market)


@pytest.fixture
def run(tmp_path):
    def run(script, people=PEOPLE, arcs=ARCS, failing=(), **keys):
        path = write_history(tmp_path / "history.json", people, arcs, failing)
        instance = mb.load_instance("market", population=path, weighted=True, **{"max_cycle": 3, "max_chain": 2} | keys)
        return play(Scripted(script), instance, 1)[0]

    return run


def at(time, market):
    market.wake_at(time)
    next(market.events("alarm"))
    return {(arc.giver, arc.patient): arc for arc in market.arcs()}


@pytest.mark.parametrize("warning", [True, False])
def test_the_events_come_in_order(run, warning):
    seen = []

    def script(market):
        market.wake_at(1)
        for event in market.events():
            seen.append((*event, market.present()))
            if event.kind == "alarm" and market.now < 4:
                market.wake_at(4)

    run(script, warning=warning)
    expected = [
        ("arrival", 0, 0, [0]),
        ("arrival", 0, 1, [0, 1]),
        ("arrival", 1, 2, [0, 2]),
        ("arrival", 1, 3, [0, 2, 3]),
        ("alarm", 1, None, [0, 2, 3]),
        ("arrival", 3, 1, [0, 1, 2, 3]),
        ("leaving", 4, 1, [0, 1, 2, 3]),
        ("leaving", 4, 2, [0, 1, 2, 3]),
        ("arrival", 4, 4, [0, 3, 4]),
        ("alarm", 4, None, [0, 3, 4]),
        ("leaving", 6, 0, [0, 3, 4]),
        ("leaving", 8, 3, [3, 4]),
        ("leaving", 8, 4, [3, 4]),
    ]
    assert seen == [event for event in expected if warning or event[0] != "leaving"]


def test_a_test_s_result_is_known_once_it_is_made(run):
    def script(market):
        arcs = at(3, market)
        assert [arc.passed for arc in arcs.values()] == [None] * 5
        assert sorted(sum(arc.score for arc in exchange) for exchange in market.exchanges()) == [3, 5, 8, 9]
        assert sorted(map(len, market.exchanges(1))) == [2, 3]
        assert [v for v in range(4) if not market.exchanges(v)] == []
        chain = arcs[3, 2], arcs[2, 0]
        assert market.propose(chain, in_part=False) == market.propose(chain, in_part=False) == ()
        assert {(arc.giver, arc.patient): arc.passed for arc in market.arcs(2)} == {
            (1, 2): None,
            (2, 0): False,
            (3, 2): True,
        }
        assert sorted(map(len, market.exchanges())) == [1, 2]
        assert [arc.passed for arc in market.propose([arcs[0, 1], arcs[1, 0]])] == [True, True]
        assert market.present() == [2, 3]
        assert not market.is_present(0)
        assert market.is_present(2)
        assert market.person(3)[:2] == (1, True)
        assert math.isnan(market.person(0).cpra)

    outcome = run(script, failing=[("3", "1")])
    assert (outcome.alg[0], outcome.queries[0]) == (3, 4)


def test_a_chain_goes_ahead_up_to_its_first_failure(run):
    def script(market):
        arcs = at(3, market)
        assert [arc.patient for arc in market.propose([arcs[3, 2], arcs[2, 0]])] == [2]
        assert market.present() == [0, 1]

    assert run(script, failing=[("3", "1")]).alg[0] == 5


def twice(market, arcs):
    for _ in range(2):
        market.propose([arcs[0, 1], arcs[1, 0]])


def after_the_end(market, arcs):
    list(market.events())
    market.propose([arcs[0, 1], arcs[1, 0]])


@pytest.mark.parametrize(
    ("move", "message", "keys"),
    [
        (lambda m, a: m.propose([]), "at least one arc", {}),
        (lambda m, a: m.propose([0, 1]), "a sequence of the arcs", {}),
        (lambda m, a: m.propose(a[3, 2]), "a sequence of the arcs", {}),
        (lambda m, a: m.propose(m.exchanges()), "takes one exchange", {}),
        (lambda m, a: m.propose([a[0, 1]]), "end where it starts", {}),
        (lambda m, a: m.propose([a[0, 1], a[2, 0]]), "must start at the pair", {}),
        (lambda m, a: m.propose([a[0, 1], a[1, 0]] * 2), "receives twice", {"max_cycle": 4}),
        (lambda m, a: m.propose([a[0, 1], a[1, 2], a[2, 0]]), "instance.max_cycle", {"max_cycle": 2}),
        (lambda m, a: m.propose([a[3, 2], a[2, 0], a[0, 1]]), "instance.max_chain", {}),
        (lambda m, a: m.propose([a[0, 1]._replace(number=n) for n in (5, 6)]), "in the pool now", {}),
        (lambda m, a: m.propose([a[0, 1]._replace(number=99)]), "in the pool now", {}),
        (twice, "in the pool now", {}),
        (after_the_end, "in the pool now", {}),
        (lambda m, a: m.person(4), "no person with the number 4 has arrived", {}),
        (lambda m, a: m.arcs(-1), "no person with the number -1", {}),
        (lambda m, a: m.exchanges(99), "no person with the number 99", {}),
        (lambda m, a: m.wake_at(3), "not a time to come", {}),
        (lambda m, a: m.wake_at(math.nan), "not a time to come", {}),
        (lambda m, a: next(m.events("departure")), "there is no event 'departure'", {}),
        (lambda m, a: m.match_run(recourse="full"), "recourse must be", {}),
    ],
)
def test_an_illegal_move_is_refused(run, move, message, keys):
    with pytest.raises(mb.IllegalMove, match=message):
        run(lambda market: move(market, at(3, market)), **keys)


def test_two_histories_with_one_past_look_alike(run):
    def view_until_3(**history):
        seen = []

        def script(market):
            for event in market.events():
                if event.time <= 3:
                    people = [market.person(v)[:2] for v in market.present()]
                    seen.append((event, people, market.arcs(), market.arcs(0), market.exchanges()))
                    for wrong in (lambda: market.person(4), lambda: market.exchanges(7)):
                        with pytest.raises(mb.IllegalMove) as refusal:
                            wrong()
                        seen.append(str(refusal.value))

        run(script, **history)
        return seen

    people = PEOPLE | {"1": (0, 50), "5": (5, 9), "6": (5, 9), "7": (5, 9)}
    arcs = {("1", "5"): 1, ("6", "1"): 1, ("a", "7"): 1} | ARCS
    other = view_until_3(people=people, arcs=dict(sorted(arcs.items(), key=lambda x: x[0] not in ARCS)), failing=ARCS)
    assert view_until_3() == other != []


def test_set_up_is_shown_an_empty_pool(tmp_path):
    class Nosy(mb.MarketAlgorithm):
        def settle(self, instance):
            assert self.prepare(instance) == (0, 0, 3, {"cycles and chains"})
            return self

        def prepare(self, instance):
            return instance.n, instance.m, instance.exchange.max_cycle, instance.features

        def play(self, market, state):
            assert state == (0, 0, 3, {"cycles and chains"})

    path = write_history(tmp_path / "history.json", PEOPLE, ARCS)
    row = inline("market", Nosy, population=path, max_cycle=3, replications=1).iloc[0]
    assert (row.ratio, row.opt_mean, row.loss) == (0, 3, 0.75)


class Greedy(mb.MarketAlgorithm):
    recorded_figures = ("heads",)

    def play(self, market, instance):
        mb.record(market, "heads", mb.coin(market) < 0.25)
        for event in market.events("arrival"):
            while market.is_present(event.person) and (exchanges := market.exchanges(event.person)):
                market.propose(max(exchanges, key=lambda exchange: sum(arc.score for arc in exchange)))


def test_greedy_in_python_equals_the_built_in_and_has_coins_and_figures():
    keys = {"population": "saidman", "horizon": 4, "max_cycle": 3, "p_arc": 0.7, "weighted": True, "max_weight": 10**9}
    rows = inline("market", [Greedy, "market_greedy"], **keys, replications=150)
    for column in ("alg_mean", "queries_mean", "loss", "mean_wait"):
        assert rows[column][0] == rows[column][1] > 0
    assert 0.1 < rows.heads_low[0] < 0.25 < rows.heads_high[0] < 0.4


def test_a_criterion_of_one_s_own_sees_the_file_s_people(run):
    seen = set()

    def short(candidate):
        seen.add((candidate.kind, candidate.givers, candidate.donors, candidate.scores))
        return 1 / len(candidate.arcs)

    def script(market):
        at(3, market)
        assert sorted(map(len, market.match_run([short]))) == [1, 2]

    assert run(script).alg[0] == 8
    assert {("chain", ("a", "3"), ("a", "3"), (5, 4)), ("cycle", ("1", "2"), ("1", "2"), (1, 2))} < seen
    assert len(seen) == 4
