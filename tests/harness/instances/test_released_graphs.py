"""A generator's seed stands for the same graph under every NumPy. If a hash here differs, NumPy has changed a draw."""

import hashlib

import numpy as np
import pytest
from scipy import stats

from matchbench.harness.instances.generators import hard
from matchbench.harness.instances.generators import standard as generators
from matchbench.harness.instances.generators.binomial import binomial

RELEASED = {
    "6927e235e9e3": lambda seed: generators.gnp(40, 0.2, seed),
    "8259b9304d20": lambda seed: generators.gnp(12, 0.9, seed),
    "944d2216e24d": lambda seed: generators.random_bipartite(30, density=0.3, seed=seed),
    "5772fc8d2c35": lambda seed: generators.zipf_bipartite(60, 5, seed=seed),
    "29244ad1d70c": lambda seed: hard.appendix_b(n=40, p=0.5, seed=seed),
}


class WithoutBinomial(np.random.Generator):
    binomial = None


@pytest.mark.parametrize("released", RELEASED)
def test_the_graphs_are_those_released_whatever_numpy_s_binomial_does(released, monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", lambda seed: WithoutBinomial(np.random.PCG64(seed)))
    digests = "".join(RELEASED[released](seed).digest for seed in [*range(300), 4700])
    assert hashlib.sha256(digests.encode()).hexdigest()[:12] == released


def test_a_graph_that_numpy_2_5_would_draw_otherwise():
    assert generators.gnp(40, 0.2, 4700).m == 134


@pytest.mark.parametrize(("trials", "chance"), [(10, 0.3), (12, 0.9), (780, 0.2), (10**12, 1e-11)])
def test_the_draws_are_binomial(trials, chance):
    rng = np.random.default_rng(0)
    draws = np.array([binomial(trials, chance, rng) for _ in range(4000)])
    for count in np.unique(draws):
        assert (draws <= count).mean() == pytest.approx(stats.binom.cdf(count, trials, chance), abs=0.03)
