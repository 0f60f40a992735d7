"""Donors and patients: what each format says of them, and the generator of pools like the UK's."""

import json

import kep_peer
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import ROOT, inline, play

import matchbench as mb
from matchbench.algorithms.models.few_queries.omniscient import Omniscient

POOLS = ROOT / "tests/inputs/pools"
REGISTRY = {"source_column": "donor_pair", "target_column": "patient_pair", "donor_column": "donor_id"}
ROWS = pd.DataFrame(
    [
        (1, 2, 901, 30, 0.95, "O", 5),
        (1, 2, 902, 61, 0.95, "O", 7),
        (2, 1, 903, 44, 0.1, "AB", 1),
        (None, 1, 990, 52, 0.1, "AB", 2),
    ],
    columns=["pair", "patient", "id", "donor_age", "cpra", "patient_blood_group", "score"],
)
ARCS = {("1", "2", "901", 30, 5), ("1", "2", "902", 61, 7), ("2", "1", "903", 44, 1), ("990", "1", "990", 52, 2)}
PATIENTS = {"1": (0.1, "AB"), "2": (0.95, "O")}


def arcs_of(pool):
    donors = pool.exchange.donors
    labels = [str(label) for label in pool.labels]
    rows = zip(pool.u, pool.v, donors.of_arc, pool.weight, strict=True)
    return {(labels[u], labels[v], donors.name and donors.name[d], donors.age[d], w) for u, v, d, w in rows}


def patients_of(pool):
    cpra, group = pool.exchange.patients.cpra, pool.exchange.patients.blood_group
    return {str(pool.labels[v]): (cpra[v], group[v]) for v in np.flatnonzero(~pool.exchange.altruist)}


def test_a_registry_s_table():
    pool = mb.load_instance(POOLS / "registry_arcs.csv", max_chain=3, **REGISTRY)
    assert (pool.m, len(mb.maximum_matching(pool))) == (5, 3)
    assert "kept with a test of its own" in str(pool.notes)
    swaps = mb.load_instance(POOLS / "registry_arcs.csv", weighted=True, weight_column="points", **REGISTRY)
    assert swaps.weight.tolist() == [250]
    with pytest.raises(mb.InputError, match=r"line 6: source is empty; .* instance\.donor_column names the donors"):
        mb.load_instance(POOLS / "registry_arcs.csv", max_chain=3, **REGISTRY | {"donor_column": None})
    with pytest.raises(mb.InputError, match=r"a row for each donor needs instance\.donor_column"):
        mb.load_instance(ROOT / "examples/donors.csv", max_chain=3)


@pytest.mark.parametrize(
    ("ending", "write"),
    [
        ("csv", lambda path: ROWS.to_csv(path, index=False)),
        ("tsv", lambda path: ROWS.to_csv(path, index=False, sep="\t", na_rep="NA")),
        ("txt", lambda path: ROWS.to_csv(path, index=False, sep=";", decimal=",", float_format="%g")),
        ("xlsx", lambda path: ROWS.to_excel(path, index=False)),
        ("parquet", lambda path: ROWS.astype({"id": float}).to_parquet(path)),
        ("json", lambda path: ROWS.to_json(path, orient="records")),
    ],
)
def test_a_table_of_donors_as_pandas_writes_it(ending, write, tmp_path):
    write(tmp_path / f"a.{ending}")
    pool = mb.load_instance(tmp_path / f"a.{ending}", donor_column="id", max_chain=2, weighted=True)
    assert (arcs_of(pool), patients_of(pool)) == (ARCS, PATIENTS)


def test_a_graph_s_attributes(tmp_path):
    graph = nx.MultiDiGraph()
    for u, v, donor, age, weight in sorted(ARCS):
        graph.add_edge(u, v, donor=donor, donor_age=age, weight=weight)
    graph.add_nodes_from((label, {"cpra": cpra, "blood_group": group}) for label, (cpra, group) in PATIENTS.items())
    graph.nodes["990"]["altruist"] = True
    nx.write_graphml(graph, tmp_path / "a.graphml")
    for source in (graph, tmp_path / "a.graphml"):
        pool = mb.load_instance(source, max_chain=2, weighted=True)
        assert (arcs_of(pool), patients_of(pool)) == (ARCS, PATIENTS)
    undirected = mb.load_instance(nx.Graph(graph.subgraph(["1", "2"])), max_cycle=2)
    assert "not used: 'cpra', 'blood_group', since it is undirected" in str(undirected.notes)


@pytest.mark.parametrize("writer", ["Jsonv1", "Jsonv2", "Yaml", "Xml"])
def test_what_kep_solver_writes(writer, tmp_path):
    theirs = kep_peer.read_file(str(kep_peer.write_pool(tmp_path / "a.json", 30, 2, 1)))
    path = tmp_path / f"b.{writer[:4].lower()}"
    options = {"write_recipients": True} if writer == "Jsonv1" else {}
    getattr(theirs, f"writeFile{writer}")(str(path), compressed=False, **options)
    pool = mb.load_instance(path, max_chain=2)
    donors = pool.exchange.donors
    assert (pool.m, sorted(donors.age)) == (len(theirs.transplants), sorted(x.age for x in theirs.allDonors()))
    if writer != "Xml":
        expected = {x.id: (pytest.approx(x.cPRA), str(x.bloodGroup)) for x in theirs.allRecipients()}
        assert patients_of(pool) == expected


def test_preflib_s_table_is_found_and_a_fault_in_it_stops_nothing(tmp_path):
    assert list(patients_of(mb.load_instance(POOLS / "tiny.wmd", max_cycle=3)).values()) == [(0.05, "A"), (0.9, "B")]
    (tmp_path / "a.wmd").write_bytes((POOLS / "tiny.wmd").read_bytes())
    (tmp_path / "a.dat").write_text("something else")
    assert "a.dat was not used" in str(mb.load_instance(tmp_path / "a.wmd", max_cycle=3).notes)


def test_a_table_of_vertices_and_donors_who_suit_nobody(tmp_path):
    (tmp_path / "a.csv").write_text("pair,patient,id,donor_age\n1,2,a,\n2,1,b,50\n2,,c,20\n,1,1,33\n")
    (tmp_path / "v.csv").write_text("pair,ABO,cPRA,donor age\n1,A+,10,40\n2,0 neg,>99,\nTotal,A2B,100,\n")
    keys = {"donor_column": "id", "vertices": tmp_path / "v.csv", "max_chain": 1}
    pool = mb.load_instance(tmp_path / "a.csv", **keys)
    assert pool.exchange.donors.age.tolist() == [40, 50, 20, 33]
    assert pool.exchange.patients.blood_group.tolist() == ["A", "O", "AB", ""]
    assert np.array_equal(pool.exchange.patients.cpra, [0.1, np.nan, 1, np.nan], equal_nan=True)
    assert "1 cPRA was not understood, and taken as unknown; the first is '>99'" in str(pool.notes)
    assert "can only end a chain: 'Total'" in str(pool.notes) and "a spreadsheet's last row" in str(pool.notes)
    with pytest.raises(mb.InputError, match="line 3: cpra '>99' is not a number"):
        mb.load_instance(tmp_path / "a.csv", p_arc="cpra", **keys)


def test_a_pair_may_be_called_na(tmp_path):
    (tmp_path / "a.csv").write_text("pair,patient,id\nNA,b,1\nb,NA,2\nNULL,b,3\n")
    pool = mb.load_instance(tmp_path / "a.csv", donor_column="id", max_chain=1)
    assert (list(pool.labels), pool.exchange.altruist.tolist()) == (["NA", "b", "3"], [False, False, True])


def test_rows_that_disagree(tmp_path):
    (tmp_path / "a.csv").write_text("source,target,id,donor_age,p\n1,2,a,30,1\n1,3,a,31,1\n2,1,a,50,1\n1,2,b,9,0.5\n")
    notes = str(mb.load_instance(tmp_path / "a.csv", donor_column="id", max_cycle=2).notes)
    assert "a.csv, line 3 differs from an earlier row's" in notes and "count as several people: 'a'" in notes
    with pytest.raises(mb.InputError, match=r"line 5: this arc is repeated with p 0\.5.* instance\.donor_column"):
        mb.load_instance(tmp_path / "a.csv", max_cycle=2)


def test_facts_name_a_cell_but_change_no_realisation(tmp_path):
    def pool(age, group):
        donors = {name: {"sources": [name], "dage": age, "matches": [{"recipient": 3 - name}]} for name in (1, 2)}
        (tmp_path / "a.json").write_text(json.dumps({"data": donors, "recipients": {1: {"bloodgroup": group}, 2: {}}}))
        return mb.load_instance(tmp_path / "a.json", max_cycle=2, p_arc=0.5)

    bare = mb.load_instance(nx.DiGraph([(1, 2), (2, 1)]), max_cycle=2, p_arc=0.5)
    pools = [bare, pool(None, None), pool(30, None), pool(31, None), pool(30, "A")]
    assert pools[1].digest == bare.digest and len({one.digest for one in pools}) == 4
    assert len({play(Omniscient(), one, 64)[1].tobytes() for one in pools}) == 1


def test_patients_weights(tmp_path):
    (tmp_path / "a.csv").write_text("source,target,score\nx,y,2\ny,x,3\n")
    (tmp_path / "v.csv").write_text("vertex,cpra,patient_weight\nx,80,\ny,79,10\n")

    def load(**keys):
        return mb.load_instance(tmp_path / "a.csv", vertices=tmp_path / "v.csv", max_cycle=2, **keys)

    assert load().weight.tolist() == [10, 1]
    assert load(weighted=True, sensitised_weight=4).weight.tolist() == [20, 12]
    # A pool that is loaded and then run is weighed once.
    assert inline(load(weighted=True), "omniscient", weighted=True, replications=1).opt_mean[0] == 23
    assert inline(load(), "omniscient", replications=1).opt_mean[0] == 11
    values = mb.match_run(load(weighted=True), ["score", "uk_score"], weighted=True).attrs["values"]
    assert values == {"score": 23, "uk_score": 5}
    (tmp_path / "v.csv").write_text("vertex,patient_weight\nx,1\ny,-1\n")
    with pytest.raises(mb.InputError, match=r"v\.csv, line 3: patient_weight must be between 0"):
        load()
    with pytest.raises(mb.InputError, match="sensitised_weight needs the patients' cPRA"):
        mb.load_instance("saidman", max_cycle=3, sensitised_weight=2)


def test_the_generator_agrees_with_kep_solver_s(tmp_path):
    for name, theirs, ours, error in kep_peer.compared_traits(tmp_path, pools=50, pairs=150, altruists=5):
        assert abs(theirs - ours) <= 3 * error, name


def test_the_generator_s_other_forms():
    keys = {"n": 400, "altruists": 5, "seed": 3}
    pool = mb.load_instance("uk", max_chain=2, **keys)
    arcs = set(zip(pool.u, pool.v, strict=True))
    swaps = mb.load_instance("uk", **keys)
    assert set(zip(swaps.u, swaps.v, strict=True)) == {(u, v) for u, v in arcs if u < v and (v, u) in arcs}
    possible = mb.load_instance("uk", max_chain=2, crossmatch="probability", **keys)
    assert pool.m == pytest.approx(possible.p_edge.sum(), rel=0.03)
    by_cpra = mb.load_instance("uk", max_chain=2, p_arc="cpra", **keys)
    assert by_cpra.p_edge.tolist() == [0.1 if cpra >= 0.8 else 0.9 for cpra in pool.exchange.patients.cpra[pool.v]]
    assert (pool.exchange.donors.age.min(), pool.exchange.donors.age.max()) == (25, 70)
