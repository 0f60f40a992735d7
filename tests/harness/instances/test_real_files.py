"""Small files in the shapes that real programs and collections write."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import warnings
import zipfile

import networkx as nx
import numpy as np
import pytest
from oracles import expected_matching
from support import ROOT, summary

import matchbench as mb
from matchbench.algorithms.core import limits
from matchbench.harness.instances.readers import packing

INPUTS = ROOT / "tests" / "inputs"
QUICK = "engine=inline", "replications=8", "report=false", "out=o"
READ = {
    "preflib_pool.txt": (4, 1, 1, "without the reverse arc"),
    "size_line.txt": (4, 3, 1, "numbers of vertices and edges"),
    "out.bipartite": (6, 4, 3, ""),
    "savetxt_header.txt": (2, 1, 0.25, ""),
    "float_ids.csv": (3, 2, 1, "whole numbers"),
    "mixed_id_types.parquet": (3, 2, 0.75, ""),
    "spaced_commas.txt": (4, 3, 2, ""),
    "trailing_comment.csv": (2, 1, 1, "line 3: '# exported"),
    "hash_label.edgelist": (2, 1, 1, "skipped, from line 1: '#red blue'"),
    "cytoscape.json": (2, 1, 1, ""),
    "pandas_table.json": (4, 2, 2, ""),
    "attribute_names.graphml": (2, 1, 0.25, ""),
    "default_for_all.graphml": (2, 1, 0.3, "edges only"),
    "nested.graphml": (5, 2, 2, "nested graph"),
    "stored_zero.mtx": (4, 1, 1, "1 stored zero"),
    "dynamic_pool.json": (2, 1, 1, "'arrival', 'departure'"),
    "no_arcs_vertex.input": (3, 1, 0.25, ""),
    "diagonal.mtx": (3, 2, 1, "3 loops"),
    "loop_snap.txt": (3, 1, 1, "1 loop"),
    "out.bipartite_same_id": (4, 3, 2, ""),
    "out.timestamps": (4, 2, 2, "columns were not used: 4"),
    "nx_default.edgelist": (4, 2, 2, ""),
    "nx_default_weight.edgelist": (4, 2, 2, "instance.weighted=true"),
    "unused_weights.csv": (2, 1, 1, "instance.weighted=true"),
    "no_header.csv": (4, 2, 2, ""),
    "r_write_table.txt": (4, 2, 2, ""),
    "tab_labels.txt": (4, 2, 2, ""),
    "padded_boolean.graphml": (2, 1, 1, "'seen'"),
    "unsigned.mtx": (2, 1, 1, ""),
    "pool.xml": (2, 1, 1, ""),
    "pool.yaml": (2, 1, 1, ""),
    "graph.gml": (2, 1, 1, ""),
    "graph.net": (4, 2, 2, ""),
    "graph.col": (4, 2, 2, ""),
    "edges.csv.xz": (2, 1, 1, ""),
    "pandas_split.json": (2, 1, 1, ""),
    "sizes_in_comment.mtx": (6, 3, 3, "no size line"),
}
REFUSED = {
    "pair_labels.csv": ("line 1: .*instance.header", {"header": False}, 3),
    "unknown_header.txt": ("line 1: .*instance.header", {"header": True}, 2),
    "two_graphs.graphml": ("2 graphs; set instance.part", {"part": 2}, 1),
    "error_cells.xlsx": (r"cell [AB]\d.*#N/A", None, 0),
    "uncached_formulas.xlsx": (r"row \d.*never computed", None, 0),
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="a.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mb.load_instance(tmp_path / name, **options)

    return write_and_read


def pairs(instance):
    return [f"{instance.labels[u]}-{instance.labels[v]}" for u, v in zip(instance.u, instance.v, strict=True)]


def test_every_input_has_its_result():
    assert {path.name for path in INPUTS.iterdir() if path.is_file()} == READ.keys() | REFUSED.keys()


@pytest.mark.parametrize("name", READ)
def test_a_file_is_read_right_under_any_ending(read, name):
    instance, (n, m, optimum, note) = mb.load_instance(INPUTS / name), READ[name]
    assert (instance.n, instance.m, float(expected_matching(instance))) == (n, m, optimum)
    assert note in " ".join(instance.notes)
    for other in ("a.dat", "a.csv")[: 1 + (name != "tab_labels.txt")]:
        assert read((INPUTS / name).read_bytes(), other).digest == instance.digest


@pytest.mark.parametrize("name", REFUSED)
def test_a_file_is_refused_with_the_key_that_settles_it(name):
    message, keys, edges = REFUSED[name]
    with pytest.raises(mb.InputError, match=f"{name}.*{message}"):
        mb.load_instance(INPUTS / name)
    assert keys is None or mb.load_instance(INPUTS / name, **keys).m == edges


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("giver,taker,odds\na,b,0.5\n", {"source_column": "Giver", "target_column": "taker"}, ["a-b"]),
        ("x;source;y\na;lab;b\n", {"source_column": "y", "target_column": 1}, ["b-a"]),
        ("who whom\na b\n", {"source_column": "who", "target_column": "whom"}, ["a-b"]),
        ("source target note\na b fine\n", {}, ["a-b"]),
        ("7 a b\n8 b c\n", {"source_column": 2, "target_column": 3}, ["a-b", "b-c"]),
        ("source,target\n#red,blue\n# 1,# 2\n% made by R\n", {}, ["#red-blue", "# 1-# 2"]),
        ("source,target\n#red,blue\na,b\n", {"comments": True}, ["a-b"]),
        ("#red blue\n", {"comments": False}, ["#red-blue"]),
        ("a b # the first\nb #c\n", {}, ["a-b", "b-#c"]),
        ("Pair 7,Pair 8\nPair 8,Pair 9\n", {}, ["Pair 7-Pair 8", "Pair 8-Pair 9"]),
        ("1 2\t5\n2 3\t6\n", {}, ["1-2", "2-3"]),
        ("Ann Lee\t7\n", {"delimiter": "tab"}, ["Ann Lee-7"]),
        ("a b NA\nb c -1\n", {}, ["a-b", "b-c"]),
        ("(0, 1) (1, 1) {}\n", {}, ["(0, 1)-(1, 1)"]),
        ("source,target\n1,1.0\n", {"ids": "text"}, ["1-1.0"]),
        ("source,target,p\na,a,none\na,b,1\n", {}, ["a-b"]),
        ("source,target,p\na,b,high\n", {"p_edge": 0.5}, ["a-b"]),
        ("3 2\n1 2\n2 3\n", {"header": True}, ["1-2", "2-3"]),
        ("3 2\n1 2\n2 3\n", {"format": "edgelist"}, ["3-2", "1-2"]),
        ("3 3 1\n1 3 0.5\n", {}, ["1-3"]),
        ('*Vertices 3\n1 "a b"\n2 c\n3 d\n*Arcs\n1 2 1\n*Edgeslist\n3 1 2\n', {}, ["a b-c", "d-a b", "d-c"]),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 3}\n', {}, ["1-2", "2-3"]),
        ("nodes: [{id: 007}, {id: no}]\nedges: [&e {source: 007, target: no}, *e]\n", {}, ["007-no"]),
    ],
)
def test_other_shapes(read, content, keys, expected):
    assert pairs(read(content, **keys)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("u v\nv w\n", "instance.header"),
        ("a,b\nu,v\nc,d\n", "instance.header"),
        ("one two odds\na b 0.5\n", "instance.header"),
        ("3 2\n1 2\n2 3\n", "could be the sizes"),
        ("9 5\n1 2 1\n", "truncated"),
        ("2 2\n0 1 1\n1 0 1\n", "instance.format=input"),
        ("source,target\n1,2.0\n2,3\n1.0,3\n", "instance.ids"),
        ("Ann Lee\t7\n", "instance.delimiter"),
        ("New York Boston\n", "labels have spaces"),
        ("New York Boston {}\n", "labels with spaces"),
        ("graph {\n a -- b\n}\n", "Graphviz DOT"),
        ("LEDA.GRAPH\nstring\n", "LEDA"),
        ("<!DOCTYPE html>\n<html></html>", "web page"),
        (b"\xd0\xcf\x11\xe0 and so on", "xls workbook"),
        ("[" * 200_000, "nested too deeply; the limit is 100"),
        ("donors: " + "[" * 200_000, "nested too deeply"),
        ("<data>" * 200_000, "nested too deeply"),
        ("graph [" + " a [" * 200_000, "nested too deeply"),
        ("data: &a0 [x]\n" + "".join(f"k{i}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(9)), "aliases expand"),
        ("data: &a [*a]\n", "alias"),
        ('<!DOCTYPE d [<!ENTITY a "x"><!ENTITY b "&a;&a;">]><data>&b;</data>', "entity 'b'"),
        ('<!DOCTYPE d [<!ENTITY a SYSTEM "other.txt">]><graphml><graph>&a;</graph></graphml>', "entity 'a'"),
        (f'<!DOCTYPE d [<!ENTITY a "{"x" * 1500}">]><data>\n<b>{"&a;" * 9000}</b></data>', "expands too far"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_doubt_and_danger_are_named(read, content, message):
    with pytest.raises(mb.InputError, match=f"a.txt.*{message}"):
        read(content)


def test_values_come_from_the_columns_that_are_named(read):
    table = read("a,b,odds,gain,x\nk,l,25%,3,?\n", header=True, p_column="odds", weight_column=4, weighted=True)
    assert (table.p_edge[0], table.weight[0]) == (0.25, 3)
    assert "columns were not used: 'x'" in table.notes[0]
    assert read("1 2 0.25\n", p_column=3).p_edge[0] == 0.25
    assert mb.load_instance(INPUTS / "nx_default_weight.edgelist", weighted=True).weight.sum() == 5
    with pytest.raises(mb.InputError, match=r"instance\.p_column is 'odd'.*'odds'"):
        read("source,target,odds\nk,l,1\n", p_column="odd")


def test_bipartite_keeps_the_sides_apart(read):
    listed = read("1 1\n1 2\n2 1\n", bipartite=True)
    assert (pairs(listed), listed.left.tolist()) == (["1-1", "1-2", "2-1"], [True, True, False, False])
    assert mb.load_instance(nx.DiGraph([(1, 1), (1, 2), (2, 1)]), bipartite=True).digest == listed.digest
    assert read("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", bipartite=True).m == 3
    assert mb.load_instance(nx.path_graph(3), bipartite=True).left.tolist() == [True, False, True]
    for odd in (nx.cycle_graph(3), "paw"):
        with pytest.raises(mb.InputError, match=r"instance\.bipartite"):
            mb.load_instance(odd, bipartite=True)


def zipped(data, **others):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"set/edges.txt": data, "set/readme.html": "hello", **others}.items():
            archive.writestr(name, content)
    return sink.getvalue()


def taped(data):
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode="w:bz2") as tape:
        for name in ("set/meta.set", "set/out.set"):
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            tape.addfile(entry, io.BytesIO(data))
    return sink.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, taped])
def test_every_packing_is_opened_within_the_limit(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 30_000)
    monkeypatch.setattr(packing, "_MAX_BUFFERED_BYTES", 100)
    assert pairs(read(pack(b"1 2\n" * 99))) == ["1-2"]
    with pytest.raises(mb.InputError, match="over the limit"):
        read(pack(b"1 2\n" * 9999))
    with pytest.raises(mb.InputError, match="truncated or damaged"):
        read(pack(b"1 2\n" * 99)[:-12])


def test_an_archive_of_several_tables_needs_a_choice(read):
    with pytest.raises(mb.InputError, match=r"instance\.part"):
        read(zipped("1 2", other="3 4"))
    chosen = read(zipped("1 2", other="3 4"), part="other")
    assert pairs(chosen) == ["3-4"]
    assert "edges.txt" in chosen.notes[0]


def test_a_run_says_what_it_read_and_what_it_left(cli, tmp_path):
    (tmp_path / "a.csv").write_text("source,target,prob,score\na,b,0.5,2\n")
    text = cli("plan", "instance=file", "instance.path=a.csv", *QUICK)[1]
    assert "read a.csv: table, 2 vertices, 1 edges; p from column 'prob'; weights all 1\n" in text
    assert "its weights (column 'score') are unused without instance.weighted=true" in text
    text = cli("plan", "instance=file", "instance.path=a.csv", "instance.weighted=true", "instance.p_edge=1", *QUICK)[1]
    assert "p from instance.p_edge; weights from column 'score'" in text


def test_the_kernels_answer_in_a_graph_s_own_nodes():
    graph = nx.Graph([("a", "b", {"weight": 1}), ("b", (0, 1), {"weight": 5}), ((0, 1), 7, {"weight": 1})])
    assert mb.maximum_matching(graph) == mb.maximum_b_matching(graph, 1) == [("a", "b"), ((0, 1), 7)]
    assert mb.maximum_matching(graph, weight="weight") == [("b", (0, 1))]
    assert mb.maximum_matching(graph, [(7, (0, 1))]) == [((0, 1), 7)]
    assert len(mb.maximum_b_matching(graph, {"a": 1, "b": 2, (0, 1): 1, 7: 0})) == 2
    assert mb.matching_probabilities(graph, 9, np.random.default_rng(0)) == dict(
        zip(graph.edges, [1, 0, 1], strict=True)
    )
    assert len(mb.new_matcher(graph).u) == 3
    nx.set_node_attributes(graph, 1, "arrival")
    nx.set_node_attributes(graph, 1, "deadline")
    assert mb.fpras(graph, 0.05, 0.01, given=((0, 1), "b")) == 1


@pytest.mark.parametrize("weight", [-1, True, "heavy", np.float32(2)])
def test_weights_that_are_not_in_use_are_not_checked(weight):
    graph = nx.DiGraph([(0, 1, {"weight": weight, "colour": "red"}), (1, 0, {"weight": 3})])
    with warnings.catch_warnings(action="error"):
        assert "'colour'" in " ".join(mb.load_instance(graph).notes)
        assert mb.load_instance(nx.Graph([(0, 1, {"weight": np.float32(2)})]), weighted=True).weight[0] == 2
    with pytest.raises(mb.InputError, match="weight"):
        mb.load_instance(graph, weighted=True)


def test_text_on_the_command_line_stays_text(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name, text in (("a.csv", "u,v\nk,l\n"), ("a (1).csv", "u,v\nl,k\n"), ("v.csv", "vertex\nk\nl\nm\n")):
        (tmp_path / name).write_text(text)
    files = "instance=file", "instance.path=[a.csv,a (1).csv]", "instance.vertices=~/v.csv", "instance.label=Zürich"
    code, text = cli("run", *files, "algorithm=omniscient", "algorithm.label=all (exact)", *QUICK)
    assert code == 0, text
    assert (
        summary(tmp_path / "o")[["instance", "algorithm", "vertices"]].values.tolist()
        == [["Zürich", "all (exact)", 3]] * 2
    )
    sweep = "-m", "instance=path", "algorithm=omniscient", *QUICK, "replications=1e2,2e2", "out=m"
    assert (cli("run", *sweep)[0], summary(tmp_path / "m").replications.tolist()) == (0, [200])


def test_named_files_are_composed_in_an_experiment_as_on_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("DATA", str(INPUTS))
    files = {
        "instance/mine": "defaults: [file, _self_]\npath: ${oc.env:DATA}/graph.net\nlabel: seed ${seed}",
        "experiment/e": "replications: 1e1\nseed: 3\ninstances: [mine]\nalgorithms: [omniscient]",
    }
    for name, text in files.items():
        (tmp_path / "c" / name).parent.mkdir(parents=True)
        (tmp_path / f"c/{name}.yaml").write_text(text)
    code, text = cli("run", "-cd", "c", "experiment=e", "engine=inline", "report=false", "out=o")
    assert code == 0, text
    assert summary(tmp_path / "o")[["instance", "edges", "replications"]].values.tolist() == [["seed 3", 2, 10]]


def test_hashes_are_those_of_format_1(data):
    for name, digest in json.loads((ROOT / "tests" / "released_hashes.json").read_text()).items():
        assert mb.load_instance(data / name, weighted=True).digest == digest, name
