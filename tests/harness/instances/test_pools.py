"""Pools of arcs, from every kind of input."""

import json

import networkx as nx
import numpy as np
import pytest

import matchbench as mb

ARCS = {("A", "a"): 0.5, ("a", "b"): 0.6, ("b", "c"): 0.7, ("c", "a"): 0.8, ("b", "a"): 0.9}


def arcs_of(pool):
    return {(pool.labels[u], pool.labels[v]): p for u, v, p in zip(pool.u, pool.v, pool.p_edge, strict=True)}


def altruists_of(pool):
    return [pool.labels[v] for v in np.flatnonzero(pool.exchange.altruist)]


@pytest.fixture
def table(tmp_path):
    (tmp_path / "arcs.csv").write_text(
        "source,target,p\n" + "".join(f"{u},{v},{p}\n" for (u, v), p in ARCS.items()) + "a,A,1\n"
    )
    (tmp_path / "pairs.csv").write_text("vertex,altruist,cPRA\na,,85%\nb,no,0\nc,FALSE,0.79\nA,yes,\n")
    return {"instance": tmp_path / "arcs.csv", "vertices": str(tmp_path / "pairs.csv")}


def load(instance, **keys):
    return mb.load_instance(instance, **keys)


def test_a_table_a_digraph_and_its_file_agree(table, tmp_path):
    graph = nx.DiGraph([(u, v, {"p": p}) for (u, v), p in ARCS.items()])
    graph.nodes["A"]["altruist"] = True
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for pool in (load(**table, max_chain=2), load(graph, max_chain=2), load(tmp_path / "g.graphml", max_chain=2)):
        assert (arcs_of(pool), altruists_of(pool), pool.exchange[:2]) == (ARCS, ["A"], (3, 2))
    assert "1 arc was to altruists" in str(load(**table, max_chain=2).notes)
    assert "instance.max_chain=3 gives them chains" in str(load(**table, max_cycle=2).notes)


def test_the_caps_are_part_of_the_content(table):
    assert len({load(**table, max_cycle=k, max_chain=n).digest for k in (2, 3) for n in (0, 1)}) == 4


def test_chances_from_cpra(table):
    assert arcs_of(load(**table, max_chain=1, p_arc="cpra")) == {arc: 0.1 if arc[1] == "a" else 0.9 for arc in ARCS}


def test_both_schemas_of_kep_solver_give_the_same_chances(data):
    pools = [load(data / f"kidney/uk-150-v{v}.json", max_chain=3, p_arc="cpra") for v in (1, 3)]
    recipients = json.loads((data / "kidney/uk-150-v1.json").read_text())["recipients"]
    assert pools[0].p_edge.tolist() == [
        0.1 if recipients[pools[0].labels[v]]["pra"] >= 0.8 else 0.9 for v in pools[0].v
    ]
    assert sorted(pools[0].p_edge) == sorted(pools[1].p_edge)


def test_altruists_beside_an_input_file(tmp_path):
    (tmp_path / "a.input").write_text("2 2\n0 1 2\n1 0 3\n-1 -1 -1\n")
    (tmp_path / "a.ndds").write_text("1 1\n0 1 7\n-1 -1 -1\n")
    pool = load(tmp_path / "a.input", max_chain=2, weighted=True)
    assert (altruists_of(pool), pool.weight[mb.maximum_matching(pool)].sum()) == (["altruist 0"], 10)
    assert "instance.max_chain=3 add" in str(load(tmp_path / "a.input").notes)
    (tmp_path / "a.ndds").write_text("1 1\n0 2 7\n")
    with pytest.raises(mb.InputError, match=r"a.ndds, line 2: target 2 is not from 0 to 1"):
        load(tmp_path / "a.input", max_chain=2)


def test_generated_arcs_hold_the_same_swaps_and_pass_as_often_as_they_should():
    swaps, pool = load("saidman", n=300), load("saidman", n=300, altruists=9, max_chain=3)
    arcs, possible = arcs_of(pool), load("saidman", n=300, altruists=9, max_chain=3, crossmatch="probability")
    assert {(u, v) for u, v in arcs if (v, u) in arcs and u < v} == set(arcs_of(swaps))
    assert (len(altruists_of(pool)), pool.m) == (9, pytest.approx(possible.p_edge.sum(), rel=0.01))


def test_an_undirected_graph_keeps_its_swaps():
    graph = nx.Graph([(0, 1, {"p": 0.25, "weight": 3})])
    pool = load(graph, max_cycle=2, weighted=True)
    assert (arcs_of(pool), pool.weight.sum()) == ({(0, 1): 0.5, (1, 0): 0.5}, 3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"p_arc": 0.5}, "set instance.max_cycle"),
        ({"max_cycle": 3, "p_edge": 0.5}, "instance.p_arc sets"),
        ({"max_cycle": -1}, "instance.max_cycle must be at least 0"),
        ({"max_cycle": 3, "p_arc": 2}, "instance.p_arc must be between"),
        ({"max_cycle": 3, "p_arc": "often"}, "instance.p_arc"),
        ({"max_cycle": 3, "p_arc": "cpra"}, "cPRA"),
    ],
)
def test_keys_that_do_not_fit(keys, message):
    with pytest.raises(mb.InputError, match=message):
        load("saidman", **keys)
