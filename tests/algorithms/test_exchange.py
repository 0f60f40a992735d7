"""The best exchange of cycles and chains, and the algorithms on pools of arcs."""

import numba
import numpy as np
import pytest
from pool_oracles import best_value, busiest, cycles_and_chains, mask, plan_values, random_pool
from support import assert_mean, inline, play

import matchbench as mb
from matchbench.algorithms.kernels import linear
from matchbench.algorithms.kernels.exchange import programs
from matchbench.algorithms.kernels.exchange import simulator as simulators
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.models.few_queries.adaptive_cover import AdaptiveCover
from matchbench.algorithms.models.few_queries.failure_aware import FailureAware
from matchbench.algorithms.models.few_queries.failure_blind import FailureBlind
from matchbench.algorithms.models.few_queries.matching_cover import MatchingCover
from matchbench.algorithms.models.few_queries.random_k import RandomK
from matchbench.algorithms.models.few_queries.sampling import Sampling

KEY = np.uint64(7)


def generated(n, **keys):
    return mb.load_instance("saidman", **{"n": n, "altruists": 3, "max_chain": 3, "p_arc": 0.4} | keys)


@pytest.mark.parametrize(("pivots", "count"), [(150, 2000), (0, 150)])
def test_the_optimum_against_brute_force_also_where_the_small_solver_gives_up(monkeypatch, pivots, count):
    monkeypatch.setattr(simulators, "LIMITS", simulators.LIMITS._replace(pivots_per_row=pivots))
    rng, given_up = np.random.default_rng(pivots), 0
    for _ in range(count):
        pool = random_pool(rng, most=7)
        simulator, arcs = PoolSimulator(pool), np.arange(pool.m)
        chosen, scale = simulator.best(arcs), 1e-9 * pool.weight.max(initial=0)
        assert pool.weight[chosen].sum() == pytest.approx(best_value(pool, arcs), rel=0, abs=scale)
        assert best_value(pool, chosen) == pytest.approx(pool.weight[chosen].sum(), rel=0, abs=scale)
        given_up += simulator.packer.state["hard"][0] > 0
        sampled = best_value(pool, simulator.realised(arcs, KEY, 3))
        assert simulator.optimum_among(arcs, KEY, 3, 1)[0] == pytest.approx(sampled, rel=0, abs=scale)
    assert given_up < 10 if pivots else given_up > 30


@pytest.mark.parametrize(
    "keys", [{}, {"weighted": True}, {"max_cycle": 4, "max_chain": 6, "weighted": True, "max_weight": 3}]
)
def test_larger_samples_against_highs_and_in_any_order(keys):
    pool = generated(45, **keys)
    simulator = PoolSimulator(pool)
    values = simulator.optimum_among(np.arange(pool.m), KEY, 0, 25)
    for i in reversed(range(25)):
        assert programs.ExchangeProgram(pool, simulator.realised(survey(pool).useful, KEY, i)).solve()[
            1
        ] == pytest.approx(values[i])
        assert simulator.optimum_among(np.arange(pool.m), KEY, i, 1)[0] == values[i]


@pytest.mark.parametrize("max_steps", [300_000, -1])
def test_the_failure_aware_exchange_against_brute_force(monkeypatch, max_steps):
    monkeypatch.setattr(programs, "MAX_STEPS", max_steps)
    rng = np.random.default_rng(1)
    for pool in (random_pool(rng, most=7) for _ in range(150)):
        arcs, value = programs.best_under_failures(pool)
        assert value == pytest.approx(best_value(pool, range(pool.m), True), rel=1e-6, abs=0)
        assert value == pytest.approx(best_value(pool, arcs, True), rel=1e-6, abs=0)


def test_bringing_in_variables_by_rounds_changes_no_value(monkeypatch):
    for seed in range(3):
        pool = generated(25, seed=seed, crossmatch="probability", p_arc=None, weighted=True, max_chain=2)
        program = programs.ExchangeProgram(pool, survey(pool).useful, aware=True).program
        whole, everything = program.assembled(), np.arange(program.width)
        monkeypatch.setattr(linear, "_FEW_COLUMNS", 20 - program.height)
        assert len(whole.relax()[2]) < program.width
        assert program.solve().value == pytest.approx(
            whole.run(whole.solver(everything), everything).value * whole.unit
        )


@pytest.mark.parametrize(
    ("name", "weighted", "values"),
    [
        ("00036-00000011.wmd", False, (8, 9, 9, 11, 11)),
        ("MD-00001-00000100.wmd", False, (32, 37, 39, 46, 46)),
        ("MD-00001-00000100.input", False, (32, 37, 39, 46, 46)),
        ("100-random-weights.input", False, (20, 29, 35, 37, 39)),
        ("100-random-weights.input", True, (12.982, 19.196, 21.644, 24.623, 25.591)),
        ("uk-150-v1.json", False, (16, 29, 35, 38, 43)),
        ("uk-150-v3.json", False, (16, 29, 35, 38, 43)),
    ],
)
def test_public_pools_when_nothing_fails(data, name, weighted, values):
    for (cycle, chain), value in zip([(2, 0), (3, 0), (4, 0), (3, 2), (3, 3)], values, strict=True):
        pool = mb.load_instance(data / "kidney" / name, max_cycle=cycle, max_chain=chain, weighted=weighted)
        assert pool.weight[mb.maximum_matching(pool)].sum() == pytest.approx(value, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "p", "optimum", "aware"),
    [
        ("00036-00000011.wmd", 0.5, 8.239, None),
        ("uk-150-v1.json", 0.5, 25.99, 9.125),
        ("MD-00001-00000100.wmd", 0.3, 34.50, 5.247),
        ("100-random-weights.input", 0.3, 13.02, None),
    ],
)
def test_public_pools_under_failures(data, name, p, optimum, aware):
    pool = mb.load_instance(data / "kidney" / name, max_chain=3, p_arc=p, weighted="weights" in name)
    # The reference values are for one arc from each pair to each patient, however many donors suit.
    _, first_of_parallel = np.unique(pool.u * pool.n + pool.v, return_index=True)
    pool = pool.subgraph(np.sort(first_of_parallel))
    outcome, opt = play(FailureAware(), pool, 3000)
    assert_mean(opt, optimum)
    if aware:
        assert programs.best_under_failures(pool)[1] == pytest.approx(aware)
        assert_mean(outcome.alg, aware)


@pytest.mark.parametrize(("chain", "value"), [(3, 1.25), (2, 1.125), (0, 0.375)])
def test_a_cycle_beside_a_chain(chain, value):
    pool = mb.load_instance("cycle_and_chain", max_chain=chain, p_arc=0.5)
    assert_mean(play(FailureBlind(), pool, 50_000)[0].alg, value)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_against_kep_solver(tmp_path):
    """kep_solver counts the altruist in a chain's length, and each chain's last donation as a transplant."""
    import random

    from kep_solver.model import TransplantCount
    from kep_solver.programme import Programme
    from kep_solver.published_generators import uk_nhs_generator2022

    for seed, (cycle, chain) in enumerate([(2, 1), (3, 2), (3, 3)]):
        random.seed(seed)
        theirs = uk_nhs_generator2022().draw(90, 3)
        theirs.writeFileJson(str(path := tmp_path / f"{seed}.json"), version=2, compressed=False)
        solution = Programme([TransplantCount()], cycle, chain + 1, "", full_details=False).solve_single(theirs)[0]
        ours = mb.maximum_matching(mb.load_instance(path, max_cycle=cycle, max_chain=chain))
        assert len(ours) == solution.values[0] - 3 > 3


class EveryOther(mb.QueryAlgorithm):
    def play(self, game, instance):
        for arc in range(0, instance.m, 2):
            mb.query(game, arc)


class CompiledEveryOther(mb.QueryAlgorithm):
    def prepare(self, instance):
        return instance.m

    @staticmethod
    @numba.njit
    def play(game, m):
        for arc in range(0, m, 2):
            mb.query(game, arc)


class PlannedEveryOther(mb.PlanAlgorithm):
    def plan(self, instance, rng):
        return range(0, instance.m, 2)


def test_plans_and_queries_score_the_best_exchange_of_their_tests():
    rng = np.random.default_rng(3)
    for pool in (random_pool(rng, most=5, arcs=8) for _ in range(12)):
        values, (planned, opt) = plan_values(pool), play(PlannedEveryOther(), pool, 2000)
        assert_mean(opt, values[-1])
        assert_mean(planned.alg, values[mask(range(0, pool.m, 2))])
        for algorithm, count in ((EveryOther(), 50), (CompiledEveryOther(), 500)):
            outcome = play(algorithm, pool, count)[0]
            assert outcome.alg == pytest.approx(planned.alg[:count])
            assert outcome.max_degree == planned.max_degree == busiest(pool, range(0, pool.m, 2))


def test_the_built_in_algorithms():
    pool, rng = generated(25, p_vertex=0.9), np.random.default_rng(0)
    outcome, opt = play(AdaptiveCover(rounds=999), pool, 10)
    assert outcome.alg.tolist() == opt.tolist()
    assert outcome.queries.max() < pool.m
    for algorithm in (Sampling(rounds=30, max_degree=2, total=20), MatchingCover(rounds=9, max_degree=2, total=20)):
        plan = algorithm.plan(pool, rng)
        assert (busiest(pool, plan), len(plan)) == (2, 20)
        assert {arc for path, _ in cycles_and_chains(pool, plan) for arc in path} == set(plan)
    picked = RandomK(k=2).plan(pool, rng)
    for ends in (pool.u, pool.v):
        assert (np.bincount(ends[picked], minlength=pool.n) >= np.minimum(np.bincount(ends, minlength=pool.n), 2)).all()
    assert mb.matching_probabilities(pool, 200, rng).sum() == pytest.approx(
        play(FailureBlind(), pool, 999)[1].mean(), abs=0.7
    )


def test_a_plan_is_held_to_the_budget_of_each_donor_and_each_patient():
    class Greedy(PlannedEveryOther):
        budget = 1

    with pytest.raises(mb.IllegalMove, match="budget=1"):
        play(Greedy(), generated(25), 1)


@pytest.mark.parametrize("name", ["edcs", "beating_half", "fractional", "greedy_commit", "two_stage", "patient"])
def test_the_others_refuse_by_name(name):
    with pytest.raises(mb.InputError, match=f"{name} cannot run on saidman"):
        inline("saidman", name, max_cycle=3)


@pytest.mark.parametrize(("n", "cap", "count"), [(30, 8, r"about \d(.\d)?e\+10"), (330, 3, "11,924,605")])
def test_too_many_cycles_are_refused_with_their_count_only_where_they_must_be_listed(n, cap, count):
    pool = mb.load_instance("complete", n=n, max_cycle=cap)
    assert inline(pool, "failure_blind", replications=1).alg_mean[0] == n
    for algorithm in ("failure_aware", "budgeted"):
        with pytest.raises(
            mb.InputError, match=f"{algorithm} cannot run .* {count} cycles .* lower instance.max_cycle"
        ):
            inline(pool, algorithm)
