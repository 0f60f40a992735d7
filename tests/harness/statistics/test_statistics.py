import itertools
from fractions import Fraction

import intervals
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import expected_matching, realisations
from support import inline, play, replications

import matchbench as mb
from matchbench.algorithms.core.protocol import Outcome
from matchbench.algorithms.core.risk import Stake
from matchbench.algorithms.models.commit.greedy_commit import GreedyCommit
from matchbench.algorithms.models.few_queries.random_k import RandomK
from matchbench.harness.instances.generators import standard as generators
from matchbench.harness.statistics.equal_queries import mixed_scores
from matchbench.harness.statistics.intervals import estimate
from matchbench.harness.statistics.paired import paired_difference
from matchbench.harness.statistics.scores import Scores
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.tally import Tally, exact_sum

SEEDED = settings(derandomize=True, deadline=None, database=None)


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
    cell = intervals.cell_for(instance, algorithm).record
    found = (estimate(tally(outcome.alg, opt, cell.block, i * size, (i + 1) * size), cell) for i in range(trials))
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("weights", "names", "sizes"),
    [
        ("one giant", ["random plan", "deterministic plan"], ["small", "precision"]),
        ("heavy-tailed", ["cheap random plan", "random adaptive", "adaptive"], ["small"]),
        ("unit", ["cheap random plan", "deterministic plan", "user's adaptive"], ["small", "precision"]),
    ],
)
def test_a_part_of_the_coverage_table(weights, names, sizes):
    for case, found in intervals.measure(weights, range(300), names, sizes).items():
        assert found.coverage >= 0.93, case
        assert weights != "unit" or found.width <= 1.5, case


def test_a_user_s_plan_that_is_rarely_worthless_is_covered():
    assert intervals.measure("unit", range(60), ["user's plan"], ["small"])["user's plan", "small"].coverage >= 0.93


def test_cheap_plans_are_about_as_sharp_as_fresh_ones():
    assert max(intervals.against_fresh_plans(range(3)).values()) <= 2


def test_a_costly_plan_is_drawn_less_often():
    instance = generators.complete(4).replace(p_edge=0.5)
    cells = [intervals.cell_for(instance, {"name": "sampling", "rounds": r}) for r in (1, 4, 100, 10_000)]
    assert [cell.record.block for cell in cells] == [1, 2, 32, 256]
    queries = play(cells[1].entry.algorithm, instance, 400)[0].queries
    assert (queries[::2] == queries[1::2]).all()
    assert (queries[1:-1:2] != queries[2::2]).any()


@pytest.mark.parametrize("p", [0, 1e-9])
def test_an_edge_that_is_never_there_does_not_widen_the_interval(p):
    path = mb.Instance(6, [1, 0, 2, 4], [2, 1, 3, 5], [0.5, 0.5, 0.5, p], weight=[1, 1, 1, 1000])
    with_it, without = (
        inline(graph, {"name": "greedy_commit", "order": "listed"}, weighted=True).iloc[0]
        for graph in (path, path.subgraph([0, 1, 2]))
    )
    assert with_it.ratio_high - with_it.ratio_low == pytest.approx(without.ratio_high - without.ratio_low, rel=0.1)


@pytest.mark.parametrize("p", [1e-4, 1e-3, 4e-3])
def test_intervals_cover_when_a_very_heavy_edge_is_seen_about_once(p):
    path = mb.Instance(6, [1, 0, 2, 4], [2, 1, 3, 5], [1, 1, 1, p], weight=[1, 1, 1, 1e4])
    assert coverage(GreedyCommit("listed"), path, (1 + 1e4 * p) / (2 + 1e4 * p), 1000, trials=500) >= 0.93


def test_paired_differences_are_taken_over_blocks():
    edges = intervals.paths(20, 1, "unit", 0.9)
    cells = [intervals.cell_for(edges, {"name": "sampling", "rounds": r}).record for r in (64, 1)]
    plans = np.repeat(np.random.default_rng(0).integers(0, 200, 100), 32).astype(float)
    opt, queries = np.full(3200, 200.0), np.zeros(3200)
    first, second = (Scores(alg, opt, queries, x.block, (x,)) for alg, x in zip((plans, 0 * plans), cells, strict=True))
    found = paired_difference(first, second)
    assert (found.high - found.low) / 2 == pytest.approx(1.98 * plans.std() / 200 / 10, rel=0.1)


def test_a_mixture_s_interval_covers_the_noise_in_the_queries_that_it_is_matched_to():
    """Both algorithms get half a match per query on average. The given one's queries vary, but its ALG does not."""
    cell, count, covered = CellRecord("m", "i", "a", 1, 1, 0, "", "", {}, 1, (Stake(0.0),)), 400, []
    ones = np.ones(count)
    lower, upper = (Scores(queries / 2 * ones, 20 * ones, queries * ones, 1, (cell,)) for queries in (10, 30))
    for seed in range(200):
        queries = np.random.default_rng(seed).integers(10, 31, count).astype(float)
        given = Scores(10 * ones, 20 * ones, queries, 1, (cell,))
        found = paired_difference(given, mixed_scores(lower, upper, (queries.mean() - 10) / 20, given))
        covered.append(found.low <= 0 <= found.high)
    assert 0.92 <= np.mean(covered) < 0.99
