"""The solver of large pools: each of its stages, against brute force and an independent integer program."""

import time

import numpy as np
import pytest
import scipy.optimize
from pool_oracles import assert_is_exchange, best_value, cycles_and_chains, integer_program_value, random_pool
from scipy.sparse import csc_array

import matchbench as mb
from matchbench.algorithms.core import progress
from matchbench.algorithms.kernels import linear
from matchbench.algorithms.kernels.exchange.large import column_generation as relaxation
from matchbench.algorithms.kernels.exchange.large import solver as large
from matchbench.algorithms.kernels.exchange.large.assignment import assign
from matchbench.algorithms.kernels.exchange.large.column_generation import Relaxation
from matchbench.algorithms.kernels.exchange.large.network import network_of
from matchbench.algorithms.kernels.exchange.large.pricing import columns_within_loss, improving_columns
from matchbench.algorithms.kernels.exchange.simulator import PoolSimulator
from matchbench.algorithms.kernels.exchange.survey import survey

STAGES = {
    "cover": (large, "cover"),
    "relax": (Relaxation, "converge"),
    "dive": (Relaxation, "dive"),
    "partition": (large, "best_partition"),
    "highs on columns": (large._StagedSolver, "_by_highs"),
    "highs on arcs": (large._StagedSolver, "finish_by_highs"),
}
NO_SEARCH = {"MAX_WORK": 0, "MAX_WORK_IN_TIES": 0}


@pytest.fixture
def stages(monkeypatch):
    """The stages that have run, in order."""
    reached = []

    def noting(stage, function):
        def noted(*arguments, **keywords):
            reached.append(stage)
            return function(*arguments, **keywords)

        return noted

    for stage, (owner, name) in STAGES.items():
        monkeypatch.setattr(owner, name, noting(stage, getattr(owner, name)))
    return reached


def pools_with_exchanges(seed, count, most=9):
    rng = np.random.default_rng(seed)
    while count:
        pool = random_pool(rng, most, arcs=26)
        if len(survey(pool).useful):
            count -= 1
            yield pool


def generated(n, altruists, caps, p=1.0, seed=0, **keys):
    """One realisation of a generated pool."""
    pool = mb.load_instance(
        "saidman", n=n, altruists=altruists, max_cycle=caps[0], max_chain=caps[1], seed=seed, **keys
    )
    return pool.subgraph(np.random.default_rng(seed).random(pool.m) < p)


def near_a_million(pool):
    return pool.replace(weight=1e6 + np.random.default_rng(0).integers(-8, 9, pool.m))


def in_tenths(pool):
    return pool.replace(weight=np.random.default_rng(0).integers(10, 14, pool.m) / 10)


def real(pool):
    return pool.replace(weight=np.random.default_rng(0).random(pool.m))


def value_of_best(pool):
    arcs = large.best_exchange(pool, survey(pool).useful)
    assert_is_exchange(pool, arcs)
    return pool.weight[arcs].sum()


@pytest.mark.parametrize(
    ("limits", "last"), [({}, "partition"), (NO_SEARCH, "highs on columns"), ({"MAX_COLUMNS": 0}, "highs on arcs")]
)
def test_against_brute_force(monkeypatch, stages, limits, last):
    for name, limit in limits.items():
        monkeypatch.setattr(large, name, limit)
    for pool in pools_with_exchanges(len(last), 200):
        exact = best_value(pool, range(pool.m))
        assert value_of_best(pool) == pytest.approx(exact, rel=0, abs=1e-9 * pool.weight.max())
    assert stages.count(last) >= 3


def test_columns_that_highs_has_no_use_for_are_not_sought_for_ever(monkeypatch):
    """Rounding could make a column that is already in the program seem to improve it. Here some always do."""
    pool = mb.load_instance("complete", n=5, max_cycle=2, max_chain=0)
    network = network_of(pool, np.arange(pool.m), (2, 0))
    rounds = []

    def always_the_same(network, price, tolerance, takes_walks):
        rounds.append(price)
        assert len(rounds) < 100
        return improving_columns(network, np.zeros(5), tolerance, takes_walks)

    monkeypatch.setattr(relaxation, "improving_columns", always_the_same)
    relaxed = Relaxation(network, np.full(5, 3.0))
    relaxed.converge(0)
    assert relaxed.value > 0
    assert relaxed.price.tolist() == [3] * 5


def test_variables_that_highs_refuses_are_an_error():
    entry_twice = csc_array((np.ones(2), [0, 0], [0, 2]), (1, 1))
    with pytest.raises(ArithmeticError, match="refused"):
        linear.add_variables(linear.new_solver(np.ones(1)), np.ones(1), np.ones(1), entry_twice)


def test_the_assignment_is_scipy_s_and_its_prices_prove_it():
    for pool in pools_with_exchanges(1, 200, most=12):
        network = network_of(pool, np.arange(pool.m), (3, 3))
        taken, price, slack, donor_dual = assign(network)
        worth = np.where(np.eye(len(price)), 0.0, -np.inf)
        worth[network.head, network.tail] = network.weight
        worth = worth[~network.altruist]
        best = worth[scipy.optimize.linear_sum_assignment(worth, maximize=True)].sum()
        assert network.weight[taken[taken >= 0]].sum() == pytest.approx(best)
        assert price.sum() == pytest.approx(best)
        assert min(price.min(), slack.min(), donor_dual.min()) >= -1e-12 * pool.weight.max()


def test_exactly_the_columns_that_lose_little_are_listed():
    rng = np.random.default_rng(2)
    listed = 0
    for pool in pools_with_exchanges(2, 200):
        network = network_of(pool, np.arange(pool.m), survey(pool).caps)
        price = rng.random(pool.n) * pool.weight.max()
        loss = rng.random() * pool.weight.max()
        expected = [
            sorted(arcs)
            for arcs, vertices in cycles_and_chains(pool, range(pool.m))
            if price[vertices].sum() - pool.weight[arcs].sum() < loss
        ]
        columns = columns_within_loss(network, price[pool.degrees() > 0], loss, 10_000)
        found = [sorted(network.name[columns.arcs_of([number])]) for number in range(columns.size)]
        assert sorted(found) == sorted(expected)
        listed += len(found)
    assert listed > 1000


@pytest.mark.parametrize(
    ("pool", "limits", "stage"),
    [
        (lambda: generated(70, 10, (3, 3)), {}, "cover"),
        (lambda: generated(90, 20, (4, 4), p=0.3), {}, "cover"),
        (lambda: generated(128, 6, (3, 3), seed=6), {}, "relax"),
        (lambda: generated(128, 6, (3, 3), p=0.3), {}, "dive"),
        (lambda: generated(100, 5, (4, 6), p=0.2), {}, "dive"),
        (lambda: generated(100, 5, (3, 3), p=0.4, weighted=True), {}, "partition"),
        (lambda: real(generated(80, 4, (4, 2), p=0.3)), {}, "partition"),
        (lambda: in_tenths(generated(80, 4, (3, 4), p=0.4)), {}, "dive"),
        (lambda: near_a_million(generated(50, 2, (5, 12), p=0.5)), {}, "partition"),
        (lambda: generated(70, 4, (3, 3), p=0.5, weighted=True), NO_SEARCH, "highs on columns"),
        (lambda: generated(70, 4, (3, 3), p=0.5, weighted=True), {"MAX_COLUMNS": 0}, "highs on arcs"),
    ],
)
def test_mid_sized_pools_against_an_independent_integer_program(monkeypatch, stages, pool, limits, stage):
    for name, limit in limits.items():
        monkeypatch.setattr(large, name, limit)
    pool = pool()
    assert value_of_best(pool) == pytest.approx(integer_program_value(pool, range(pool.m)), rel=1e-12)
    assert stage in stages
    assert ("relax" in stages) == (stage != "cover")


def test_without_caps_the_assignment_is_the_answer(stages):
    pool = generated(150, 5, (150, 150), weighted=True)
    assert value_of_best(pool) == assign(network_of(pool, np.arange(pool.m), (150, 150))).price.sum()
    assert stages == []


def test_a_pool_whose_cycles_are_too_many_to_list_gets_an_exchange_that_meets_scipy_s_assignment():
    pool = generated(512, 25, (4, 4))
    arcs = mb.maximum_matching(pool)
    assert_is_exchange(pool, arcs)
    worth = np.where(np.eye(512, pool.n), 0.0, -np.inf)
    worth[pool.v, pool.u] = 1
    assert len(arcs) == worth[scipy.optimize.linear_sum_assignment(worth, maximize=True)].sum()


def test_small_and_large_components_of_one_pool_are_added_up():
    parts = [generated(128, 6, (3, 3)), generated(20, 2, (3, 3), p=0.5), generated(150, 0, (3, 3), seed=1)]
    offsets = np.cumsum([0, *(part.n for part in parts)])
    pool = mb.Instance(
        offsets[-1],
        np.concatenate([part.u + offset for part, offset in zip(parts, offsets, strict=False)]),
        np.concatenate([part.v + offset for part, offset in zip(parts, offsets, strict=False)]),
        exchange=type(parts[0].exchange)(3, 3, np.concatenate([part.exchange.altruist for part in parts])),
    )
    simulator = PoolSimulator(pool)
    arcs = simulator.best(np.arange(pool.m))
    assert_is_exchange(pool, arcs)
    assert len(arcs) == sum(value_of_best(part) for part in parts)
    assert simulator.packer.state["hard"][0] > 0
    assert simulator.packer.state["chosen"][0] > 0


@pytest.mark.parametrize(("p", "hard"), [(0.05, 0), (0.11, 1)])
def test_a_large_component_stays_with_the_small_solver_only_if_it_is_sparse(p, hard):
    pool = generated(450, 40, (3, 3), p=p)
    simulator = PoolSimulator(pool)
    # With pivots to spare, only the size decides.
    simulator.packer = simulator.packer._replace(limits=simulator.packer.limits._replace(pivots_times_rows=10**9))
    arcs = simulator.best(np.arange(pool.m))
    assert_is_exchange(pool, arcs)
    assert len(arcs) == value_of_best(pool)
    assert simulator.packer.state["hard"][0] == hard


def test_a_long_solve_says_between_which_values_the_optimum_lies(monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_REPORT_SECONDS", 0)
    monkeypatch.setattr(progress, "REPORT_INTERVAL_SECONDS", 0)
    monkeypatch.setattr(progress, "still_working", lambda: time.sleep(0.1))
    pool = generated(150, 6, (3, 3), weighted=True)
    optimum = pool.weight[mb.maximum_matching(pool)].sum()
    line = capsys.readouterr().err.splitlines()[0]
    assert line.startswith("the best exchange of")
    assert line.endswith("a lower instance.max_cycle or instance.max_chain would shorten it")
    low, high = line.replace(",", "").partition(" from ")[2].partition(" after")[0].split(" to ")
    assert float(low) <= optimum <= float(high)
