"""`instance.shuffle` changes every number and nothing else."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support import ROOT, inline

import matchbench as mb

EXAMPLES = ROOT / "examples"


def by_label(instance):
    """All that an instance says, with no number in it."""
    labels = list(instance.labels)
    pool = instance.exchange
    vertices = {}
    for v, label in enumerate(labels):
        columns = [instance.p_vertex, instance.left, instance.patience, instance.rate]
        if pool:
            columns.append(pool.altruist)
        if pool and pool.patients:
            columns += [pool.patients.cpra, pool.patients.blood_group, pool.patients.weight]
        vertices[label] = [str(column[v]) for column in columns if column is not None]
        if instance.lifetimes:
            vertices[label] += [instance.lifetimes.arrival[v], instance.lifetimes.law(v).tolist()]
    edges = Counter()
    for e in range(instance.m):
        ends = labels[instance.u[e]], labels[instance.v[e]]
        facts = [ends if pool else frozenset(ends), instance.p_edge[e], instance.weight[e]]
        if pool and pool.donors:
            donor = pool.donors.of_arc[e]
            facts += [pool.donors.name and pool.donors.name[donor], str(pool.donors.age[donor])]
        if pool and pool.score is not None:
            facts.append(pool.score[e])
        edges[tuple(facts)] += 1
    return vertices, edges


def as_object(name, **keys):
    """A generated instance as a user's own, whose labels are kept."""
    return mb.load_instance(name, **keys), {}


@pytest.mark.parametrize(
    "make",
    [
        lambda: (EXAMPLES / "pool.csv", {"weighted": True, "p_vertex": 0.9}),
        lambda: (
            EXAMPLES / "donors.csv",
            {"donor_column": "donor", "vertices": EXAMPLES / "patients.csv", "max_chain": 2},
        ),
        lambda: as_object("uk", n=30, altruists=2, max_cycle=3, max_chain=2, sensitised_weight=2),
        lambda: as_object("gnp", n=12, density=0.5, lifetimes="geometric", weighted=True),
        lambda: as_object("mixed_degrees", n=6, types=5, arrivals="iid"),
        lambda: as_object("double_bomb", n=3, hidden=True),
        lambda: (mb.Instance(6, range(5), range(1, 6), np.linspace(0.1, 1, 5), patience=range(6)), {}),
    ],
)
def test_everything_goes_with_its_vertex_or_edge(make):
    source, keys = make()
    plain = mb.load_instance(source, **keys)
    shuffled = mb.load_instance(source, shuffle=True, **keys)
    assert by_label(shuffled) == by_label(plain)
    assert list(shuffled.labels) != list(plain.labels)
    assert (shuffled.features, shuffled.arrivals) == (plain.features, plain.arrivals)


def test_a_generator_s_labels_do_not_tell_its_numbers():
    plain, shuffled = (mb.load_instance("corona", n=6, shuffle=shuffle) for shuffle in (False, True))
    assert list(shuffled.labels) == list(range(12))
    assert nx.is_isomorphic(*(nx.Graph(zip(one.u, one.v, strict=True)) for one in (plain, shuffled)))


def test_every_numbering_is_as_likely_as_any_other():
    star = mb.Instance(3, [0, 0], [1, 2], weight=[1, 2])
    drawn = (mb.load_instance(star, shuffle=True, seed=seed) for seed in range(240))
    counts = Counter((*one.u, *one.v, *one.weight) for one in drawn)
    assert len(counts) == 6 * 2
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(("arrivals", "is_kept"), [("listed", True), ("random_order", False)])
def test_a_listed_order_of_arrival_is_kept(arrivals, is_kept):
    shuffled = mb.load_instance("upper_triangular", n=9, arrivals=arrivals, shuffle=True)
    degrees = shuffled.degrees()
    assert (degrees[shuffled.left].tolist() == list(range(9, 0, -1))) == is_kept
    assert degrees[~shuffled.left].tolist() != list(range(1, 10))


def test_each_draw_has_a_numbering_of_its_own():
    """On a path of three sure edges, greedy in the listed order gets one edge just if the middle one is first."""
    row = inline("path", {"name": "greedy_commit", "order": "listed"}, shuffle=True, draws=300, replications=300)
    assert row.ratio_low[0] < 5 / 6 < row.ratio_high[0] < row.ratio_low[0] + 0.1


def test_a_plan_names_the_same_tests():
    keys = {"budget": 1, "engine": "inline", "report": False}
    plan, _ = mb.plan(EXAMPLES / "models/path.csv", shuffle=True, **keys)
    assert set(map(frozenset, zip(plan.source, plan.target, strict=True))) == {frozenset("AB"), frozenset("CD")}


def test_a_generator_keeps_its_own_parameter_of_that_name():
    def graph(shuffle: int = 0):
        return nx.path_graph(shuffle)

    assert mb.load_instance({"_target_": graph, "shuffle": 5}).u.tolist() == [0, 1, 2, 3]


def test_a_market_is_refused():
    with pytest.raises(mb.InputError, match="people are numbered as they come"):
        mb.load_instance("market", shuffle=True)
