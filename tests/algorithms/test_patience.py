"""The commit model with a limit on each vertex's probes."""

import itertools
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog
from support import assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.core.protocol import Effort
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.bound import relaxation
from matchbench.algorithms.models.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.models.commit.lp_rounding import LpRounding
from matchbench.algorithms.models.commit.optimal_commit import OptimalCommit
from matchbench.algorithms.models.commit.random_vertex import RandomVertex
from matchbench.algorithms.models.commit.ranking import Ranking
from matchbench.algorithms.models.registry import MODELS


def random_instance(rng):
    n = int(rng.integers(3, 7))
    u, v = rng.permutation([*itertools.combinations(range(n), 2)])[: rng.integers(2, 9)].T
    p = rng.choice([0.125, 0.5, 0.75, 1], len(u)) if rng.random() < 0.6 else 0.25
    weight = rng.integers(1, 4, len(u)) if rng.random() < 0.5 else 1
    return mb.Instance(n, u, v, p, weight=weight, patience=rng.choice([0, 1, 1, 1, 2, 2, 2, 3, np.inf], n))


def brute_force(x):
    @cache
    def value(edges, left):
        options = [Fraction(0)]
        for e in (e for e in edges if left[x.u[e]] and left[x.v[e]]):
            p, is_end = Fraction(x.p_edge[e]), np.isin(np.arange(x.n), [x.u[e], x.v[e]])
            found, missing = (value(edges - {e}, tuple(np.where(is_end, t, left))) for t in (0, np.subtract(left, 1)))
            options.append(p * (Fraction(x.weight[e]) + found) + (1 - p) * missing)
        return max(options)

    return value(frozenset(range(x.m)), tuple(x.patience))


def test_the_solver_its_policy_and_the_bound_against_brute_force():
    rng = np.random.default_rng(0)
    for x in (random_instance(rng) for _ in range(80)):
        best, solved = brute_force(x), exact.solve(x, None, Effort(True))
        assert (solved.best, solved.opt) == (best, exact.solve(x.replace(patience=None), None, Effort(True)).opt)
        assert_mean(play(OptimalCommit(), x, 3000)[0].alg, best)
        ends = (np.arange(x.n)[:, None] == x.u) | (np.arange(x.n)[:, None] == x.v)
        limits = np.append(np.ones(x.n), np.minimum(x.patience, 99))
        theirs = -linprog(-x.weight * x.p_edge, np.vstack([ends * x.p_edge, ends]), limits, bounds=(0, 1)).fun
        assert best - 1e-9 <= relaxation(x).value == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("n", "p", "patience", "best", "bound"),
    [(4, 0.5, 1, "1", 1), (4, 0.5, 2, "21/16", 2), (5, 0.5, 2, "27/16", 2.5), (6, 0.3, 2, "9279/6250", 1.8)],
)
def test_cliques(n, p, patience, best, bound):
    row = mb.exact({"name": "complete", "n": n}, model="commit", p_edge=p, patience=patience, bound=True).iloc[0]
    assert (row.best_fraction, row.policy_bound) == (best, pytest.approx(bound))


@pytest.mark.parametrize(
    "algorithm", [GreedyCommit(), Ranking(), RandomVertex(), LpRounding(), LpRounding(finish=True)]
)
def test_the_algorithms_use_their_patience_and_no_more(algorithm):
    x = mb.load_instance("complete", n=9, p_edge=0.1, patience=3)
    (outcome, opt), unlimited = play(algorithm, x, 300), play(algorithm, x.replace(patience=None), 300)
    assert outcome.max_degree == 3 < unlimited[0].max_degree
    assert opt.tolist() == unlimited[1].tolist()


def test_lp_rounding_on_a_star_whose_solution_is_known():
    """y is 1 and 1/2, since the likelier edge is worth less per unit of probability at the centre."""
    a, b = np.exp(-0.3), 0.5 * np.exp(-0.2)
    mean = 0.6 * 2 * a * (1 - 0.8 * b / 2) + 0.8 * b * (1 - 0.6 * a / 2)
    assert_mean(play(LpRounding(), mb.Instance(3, [0, 0], [1, 2], [0.6, 0.8], weight=[2, 1]), 200_000)[0].alg, mean)


def test_the_referee_enforces_patience():
    class Insistent(mb.CommitAlgorithm):
        def play(self, game, instance):
            assert not mb.probe(game, 0) and not mb.can_probe(game, 1) and mb.can_probe(game, 2)
            mb.probe(game, 1)

    with pytest.raises(mb.IllegalMove, match="patience has run out"):
        play(Insistent(), mb.load_instance("path", p_edge=0, patience=1), 1)


@pytest.mark.parametrize("name", ["two_stage", "sampling"])
def test_algorithms_that_ignore_patience_refuse_it(name):
    with pytest.raises(mb.InputError, match=f"{name} cannot run.*patience"):
        inline("path", name, patience=1)


def test_patience_from_a_file_and_the_report_against_the_bound(cli, tmp_path):
    (tmp_path / "e.csv").write_text("source,target,p\nhub,a,0.2\nhub,b,0.2\nhub,c,0.2\n")
    (tmp_path / "v.csv").write_text("vertex,patience\nhub,2\na,\nb,\nc,1\n")
    words = "run instance=file instance.path=e.csv instance.vertices=v.csv algorithm=greedy_commit out=o engine=inline"
    code, text = cli(*words.split())
    row = inline(tmp_path / "e.csv", "greedy_commit", vertices=tmp_path / "v.csv").iloc[0]
    assert (
        code == 0 and row.policy_bound == pytest.approx(0.4) and row.alg_over_bound_low < 0.9 < row.alg_over_bound_high
    )
    assert all("no fair measure" in x for x in (text, (tmp_path / "o/report.html").read_text()))
    (tmp_path / "v.csv").write_text("vertex,patience\nhub,1.5\na,\nb,\nc,1\n")
    assert "v.csv, line 2: patience must be a whole number" in cli(*words.split())[1]


def test_search_varies_the_patience(tmp_path):
    row = mb.search(
        model="commit", patience=2, vertices=4, rounds=1, chains=2, steps=80, out=tmp_path, engine="inline"
    ).iloc[0]
    found = mb.load_instance(row["instance.path"])
    assert row.best / row.policy_bound < 0.7 and set(found.patience) <= {1, 2}
    assert row.best == pytest.approx(float(brute_force(found)))


def test_a_wrong_bound_is_not_hidden_by_clipping_the_ratio_to_it(monkeypatch):
    monkeypatch.setattr(type(MODELS["commit"]), "bound", lambda self, instance: 0.4)
    row = inline(mb.Instance(2, [0], [1], 0.5, patience=1), "greedy_commit").iloc[0]
    assert row.alg_over_bound == pytest.approx(1.25, abs=0.05)
    assert "above the bound" in row.note
