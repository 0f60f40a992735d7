"""The exact means of deterministic algorithms, from a list of all outcomes."""

from fractions import Fraction

import numpy as np
import pytest
from commit_oracles import hidden_outcomes, pairs_of_places, probe_in_order
from online_oracles import mean_of, random_type_graph
from oracles import best_evolving, exactly, random_evolving, random_instance, realisations

import matchbench as mb
from matchbench.algorithms.models.evolving.optimal_evolving import OptimalEvolving
from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.engine.listed_outcomes import exact_mean


class InOrder(mb.CommitAlgorithm):
    deterministic = True

    def play(self, game, instance):
        for edge in range(instance.m):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)


class Tossing(InOrder):
    def play(self, game, instance):
        if mb.coin(game) < 0.999:
            super().play(game, instance)


class Forgetful(InOrder):
    played = 0

    def play(self, game, instance):
        self.played += 1
        if self.played % 3:
            super().play(game, instance)


def value_of(instance, algorithm):
    solved = mb.exact(instance, algorithm=algorithm, weighted=instance.weighted, engine="inline")
    return Fraction(solved.alg_fraction[0])


def drawn(rng, n):
    graph = random_instance(rng, n, 0.7)
    return graph.replace(p_edge=rng.choice([0, 0.01, 0.3, 0.5, 1], graph.m), weight=rng.choice([0.5, 1, 3], graph.m))


def test_commit_against_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(5):
        instance = drawn(rng, 5)
        pairs = list(zip(instance.u.tolist(), instance.v.tolist(), strict=True))
        truth = sum(
            chance * probe_in_order(pairs, {pairs[e]: exactly(instance.weight[e]) for e in edges})[0]
            for edges, chance in realisations(instance).items()
        )
        assert value_of(instance, InOrder) == truth
        assert exact_mean(MODELS["commit"], InOrder(), instance, fractions=False) == pytest.approx(float(truth))


@pytest.mark.parametrize("name", ["hidden_threshold", "hidden_triangular"])
def test_a_hidden_graph_against_brute_force(name):
    instance = mb.load_instance(name, n=2, p_edge=0.7)
    order = pairs_of_places(instance)
    truth = sum(chance * probe_in_order(order, weights)[0] for chance, weights in hidden_outcomes(instance))
    assert value_of(instance, InOrder) == truth


@pytest.mark.parametrize("arrivals", ["iid", "random_order", "listed"])
@pytest.mark.parametrize("name", ["online_greedy", "min_degree"])
def test_online_against_brute_force(name, arrivals):
    rng = np.random.default_rng(1)
    for _ in range(4):
        instance = random_type_graph(rng, arrivals, weighted=True)
        assert float(value_of(instance, name)) == pytest.approx(float(mean_of(name, instance)), rel=1e-12)


def test_evolving_against_brute_force():
    rng = np.random.default_rng(2)
    for _ in range(6):
        instance = random_evolving(rng, 6, weighted=True)
        assert exact_mean(MODELS["evolving"], OptimalEvolving(), instance, fractions=True) == best_evolving(instance)


def test_an_algorithm_that_tosses_coins_gets_no_exact_value_whatever_it_declares():
    with pytest.raises(mb.InputError, match="only a deterministic algorithm has an exact value"):
        mb.exact("path", algorithm="ranking", p_edge=0.5, engine="inline")
    for algorithm, reason in ((Tossing(), "it tosses coins"), (Forgetful(), "it scored differently")):
        with pytest.raises(mb.InputError, match=f"{reason}.*, so it is not deterministic"):
            exact_mean(MODELS["commit"], algorithm, mb.load_instance("path", p_edge=0.5), fractions=True)


def test_a_look_ahead_without_samples_has_an_exact_value():
    instance = mb.load_instance("complete", n=4, p_edge=0.5)
    best = Fraction(mb.exact(instance, model="commit", engine="inline").best_fraction[0])
    assert value_of(instance, {"name": "commit_lookahead", "samples": 0}) == best


def test_too_many_outcomes_are_refused():
    with pytest.raises(mb.InputError, match="more than 1,048,576"):
        mb.exact({"name": "path", "n": 23}, algorithm="greedy_commit", p_edge=0.5, engine="inline")


@pytest.mark.parametrize(
    "keys",
    [
        {"instance": "path", "p_edge": 0.5, "model": "commit"},
        {"instance": {"name": "hidden_threshold", "n": 2}},
        {"instance": {"name": "s_n", "n": 2}},
        {"instance": {"name": "upper_triangular", "n": 3}, "arrivals": "iid"},
    ],
)
def test_no_built_in_that_says_it_is_deterministic_tosses_a_coin(keys):
    rows = mb.exact(**keys, algorithm="all", engine="inline")
    assert len(rows) >= 2
    assert rows.error.isna().all()
    assert (rows.alg <= rows.best + 1e-12).all()
