from fractions import Fraction

import numpy as np
import pytest
from oracles import LAWS, best_evolving, evolving_optimum, random_evolving
from support import assert_mean, play

import matchbench as mb
from matchbench.algorithms.core.parts.lifetimes import never_together
from matchbench.algorithms.core.protocol import Effort
from matchbench.algorithms.models.evolving import exact, twins
from matchbench.algorithms.models.evolving.greedy_evolving import GreedyEvolving
from matchbench.algorithms.models.evolving.optimal_evolving import OptimalEvolving
from matchbench.algorithms.models.evolving.patient import Patient
from matchbench.algorithms.models.evolving.split_matching import SplitMatching
from matchbench.algorithms.models.evolving.tables import first_day_scores
from matchbench.harness.instances.generators import hard


def test_the_solver_equals_expectimax():
    rng = np.random.default_rng(0)
    for trial in range(60):
        instance = random_evolving(rng, rng.integers(2, 7), weighted=trial % 2)
        found = exact.solve(instance, SplitMatching(exact=True), Effort(True))
        assert (found.opt, found.best) == (evolving_optimum(instance), best_evolving(instance))
        assert found.alg <= found.best
        assert exact.solve(instance, SplitMatching(exact=True), Effort(False)) == pytest.approx([*map(float, found)])


def test_counting_twins_equals_the_recursion_on_subsets():
    rng = np.random.default_rng(5)
    for trial in range(40):
        group, table = rng.integers(3, size=8), rng.choice([0, 1, 1, 1 + trial % 2], (3, 3))
        arrival, law = rng.integers(1, 4, 3)[group], rng.integers(len(LAWS), size=3)[group]
        lives, (u, v) = mb.Lifetimes.of(arrival, [LAWS[i] for i in law]), np.triu_indices(8, 1)
        weight = np.maximum(table, table.T)[group[u], group[v]] * ~never_together(lives, u, v)
        instance = mb.Instance(8, u[weight > 0], v[weight > 0], weight=weight[weight > 0], lifetimes=lives)
        classes = twins.twin_classes(instance)
        assert len(classes) <= 3
        found = twins.expected_optimum(instance, classes, True), twins.best_value(instance, classes, True)
        assert found == exact.solve(instance, None, Effort(True))[:2]


def test_known_values():
    for n in range(2, 6):
        assert exact.solve(hard.s_n(n), None, Effort(True))[:2] == (Fraction(3 * n - 1, 4), Fraction(n, 2))
    assert exact.solve(hard.figure2(), None, Effort(True))[:2] == (Fraction(313, 125), Fraction(12, 5))
    counterexample = hard.split_counterexample()
    assert exact.solve(counterexample, SplitMatching(exact=True), Effort(True)) == (3, Fraction(11, 4), Fraction(5, 2))
    assert first_day_scores(counterexample, True) == {None: 3, 0: 23 / 8, 2: 11 / 4, 3: 11 / 4, "nothing": 19 / 8}


@pytest.mark.parametrize("weighted", [False, True])
def test_monte_carlo_meets_exact_values(weighted):
    rng = np.random.default_rng(1)
    for _ in range(6):
        instance = random_evolving(rng, 8, weighted)
        found = exact.solve(instance, SplitMatching(exact=True), Effort(False))
        outcome, opt = play(OptimalEvolving(), instance, 20_000)
        assert_mean(opt, found.opt)
        assert_mean(outcome.alg, found.best)
        assert_mean(play(SplitMatching(exact=True), instance, 20_000)[0].alg, found.alg)


@pytest.mark.parametrize("algorithm", [GreedyEvolving(), Patient(), SplitMatching(samples=20)])
def test_every_policy_gets_half_of_n_on_s_n(algorithm):
    assert_mean(play(algorithm, hard.s_n(7), 4000)[0].alg, 3.5)


def test_patient_waits_for_the_deadline_and_greedy_does_not():
    late_ends = mb.Instance(
        4, [0, 1, 2], [1, 2, 3], lifetimes=mb.Lifetimes.of([2, 1, 1, 2], [[1], [0, 1], [0, 1], [1]])
    )
    assert [play(algorithm, late_ends, 1)[0].alg[0] for algorithm in (Patient(), GreedyEvolving())] == [2, 1]


def test_sampled_split_matching_makes_the_counterexample_s_mistake():
    assert_mean(play(SplitMatching(samples=1500), hard.split_counterexample(), 800)[0].alg, 2.5)


def test_sampled_futures_are_conditioned_on_survival():
    # Having lived through night 1, vertex 0 is sure to meet the heavy edge on day 3.
    lives = mb.Lifetimes.of([1, 2, 3], [[0.9, 0, 0.1], [1], [1]])
    outcome, opt = play(SplitMatching(samples=50), mb.Instance(3, [0, 0], [1, 2], weight=[1, 2], lifetimes=lives), 500)
    assert (outcome.alg == opt).all()


def test_repairing_samples_changes_no_decision():
    rng = np.random.default_rng(2)
    for _ in range(40):
        instance = random_evolving(rng, 26, density=rng.uniform(0.1, 0.4))
        repaired, anew = (
            play(SplitMatching(samples=6, repair=repair), instance, 20)[0].alg for repair in (True, False)
        )
        assert (repaired == anew).all()


@pytest.mark.parametrize("weighted", [False, True])
def test_the_fpras_is_within_its_error(weighted):
    rng = np.random.default_rng(3)
    for _ in range(8):
        instance = random_evolving(rng, 6, weighted, density=0.9)
        arrival = instance.lifetimes.arrival
        truths = {None: evolving_optimum(instance), "nothing": evolving_optimum(instance, arrival.min() + 1)}
        for edge in np.flatnonzero(np.maximum(arrival[instance.u], arrival[instance.v]) == arrival.min())[:1].tolist():
            truths[edge] = instance.weight[edge] + evolving_optimum(
                instance, without=(instance.u[edge], instance.v[edge])
            )
        for given, truth in truths.items():
            assert mb.fpras(instance, 0.03, 1e-4, given) == pytest.approx(float(truth), rel=0.03)


def test_the_fpras_keeps_its_relative_error_when_edges_are_unlikely():
    lives = mb.Lifetimes.of([1, 2, 2], [[1 - 1e-9, 1e-9], [1], [1]])
    assert mb.fpras(mb.Instance(3, [0, 0], [1, 2], lifetimes=lives), 0.05, 0.01) == pytest.approx(1e-9, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("days", "edges", "message"),
    [
        (0, [0], "outside the days"),
        (1, [3], "not both alive"),
        (1, [0, 1], "not both alive"),
        (3, [3], "outside the days"),
    ],
)
def test_the_referee_stops_an_illegal_move(days, edges, message):
    class Cheat(mb.EvolvingAlgorithm):
        def play(self, game, instance):
            for _ in range(days):
                mb.next_day(game)
            for edge in edges:
                mb.take(game, edge)

    with pytest.raises(mb.IllegalMove, match=message):
        play(Cheat(), hard.s_n(3), 1)
