import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import expected_matching, realisations
from support import inline, play, replications

import matchbench as mb
from matchbench.algorithms.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.few_queries.random_k import RandomK
from matchbench.algorithms.protocol import Outcome
from matchbench.harness.instances import generators
from matchbench.harness.statistics import estimate
from matchbench.harness.tally import Tally, exact_sum

SEEDED = settings(derandomize=True, deadline=None, database=None)
CELL = {"is_optimum": False, "certain": False, "deterministic": False, "step": 1.0}


def tally(alg, opt, block, start, end):
    return Tally.of(block, start, opt[start:end], Outcome(alg[start:end], np.zeros(end - start, int), 0))


@SEEDED
@given(st.lists(st.floats(-1e200, 1e200)))
def test_exact_sum(values):
    assert exact_sum(np.array(values, float)) == sum(map(Fraction, values))


@SEEDED
@given(st.sets(st.integers(1, 149)), st.sampled_from([1, 32]), st.randoms())
def test_a_tally_does_not_depend_on_batches_or_their_order(cuts, block, random):
    alg, opt = np.random.default_rng(0).random((2, 150))
    bounds = [0, *sorted(cuts), 150]
    pieces = [tally(alg, opt, block, *pair) for pair in itertools.pairwise(bounds)]
    random.shuffle(pieces)
    merged = Tally(block)
    for piece in pieces:
        merged.merge(Tally.from_json(piece.to_json()))
    assert merged.closed() == tally(alg, opt, block, 0, 150).closed()


def coverage(algorithm, instance, truth, size, trials=2000):
    outcome, opt = play(algorithm, instance, size * trials)
    found = (estimate(tally(outcome.alg, opt, algorithm._block, i * size, (i + 1) * size), CELL) for i in range(trials))
    return np.mean([interval.low <= truth <= interval.high for interval in found])


def test_intervals_cover_the_exact_ratio():
    # Greedy takes the middle edge if it exists, and else whichever outer edges do.
    path = generators.path(4).replace(p_edge=[0.5, 0.6, 0.5])
    truth = (0.6 + 0.4 * 1.0) / float(expected_matching(path))
    assert 0.935 <= coverage(GreedyCommit(), path, truth, 1000) <= 0.97


def test_intervals_cover_the_exact_ratio_of_a_randomised_plan():
    instance = generators.complete(4).replace(p_edge=[0.9, 0.1, 0.1, 0.1, 0.1, 0.9])
    stars, chances = [(0, 1, 2), (0, 3, 4), (1, 3, 5), (2, 4, 5)], realisations(instance)
    plans = np.array(np.meshgrid(*stars)).reshape(4, -1).T
    truth = np.mean([float(expected_matching(instance, plan, chances)) for plan in plans]) / float(
        expected_matching(instance)
    )
    assert 0.93 <= coverage(RandomK(k=1), instance, truth, 960) <= 0.97


def test_intervals_cover_when_losses_are_rare():
    path = generators.path(4).replace(p_edge=[0.05, 0.9, 0.05])
    assert coverage(GreedyCommit(), path, (0.9 + 0.1 * 0.1) / float(expected_matching(path)), 500) >= 0.95


def test_only_exact_values_have_zero_width():
    edge = mb.Instance(2, [0], [1])
    sure, random = (inline(edge, "greedy_commit", p_edge=p, replications=100).iloc[0] for p in (1, 0.5))
    assert sure.ratio_low == sure.ratio_high == random.ratio == 1
    assert 0.85 < random.ratio_low < 0.97


def test_no_edges_means_no_ratio():
    row = inline("complete", "sampling", p_edge=0, replications=50).iloc[0]
    assert np.isnan(row.ratio)
    assert row.alg_over_opt == 1
    assert "OPT was 0" in row.note


def test_the_summary_agrees_with_the_replications(tmp_path):
    row = inline("corona", "greedy_commit", p_edge=0.1, weighted=True, replications=999, out=tmp_path).iloc[0]
    rows = replications(tmp_path)
    assert rows.replication.tolist() == list(range(999))
    expected = (
        rows.alg.sum() / rows.opt.sum(),
        rows.opt.sem(),
        rows.queries.mean(),
        (rows.alg / rows.opt).fillna(1).mean(),
    )
    assert (row.ratio, row.opt_se, row.queries_mean, row.alg_over_opt) == pytest.approx(expected)
