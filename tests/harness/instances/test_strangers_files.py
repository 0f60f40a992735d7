"""Files that a reader could take for something else."""

import gzip
import json
import re
import shlex

import networkx as nx
import pytest
from kep_solver.fileio import read_file
from support import ROOT, inline

import matchbench as mb

POOLS = ROOT / "tests" / "inputs" / "pools"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="a.txt", **options):
        (tmp_path / name).write_text(content)
        return mb.load_instance(tmp_path / name, **options)

    return write_and_read


def arcs(pool):
    return sorted(f"{pool.labels[u]}>{pool.labels[v]}" for u, v in zip(pool.u, pool.v, strict=True))


@pytest.mark.parametrize(
    ("name", "keys", "optimum"),
    [
        ("matrix_scores.json", {"max_cycle": 3}, 4),
        ("matrix_trailing_comma.csv", {"max_cycle": 3}, 4),
        ("matrix_labelled.csv", {"max_cycle": 3}, 4),
        ("matrix_rectangular.csv", {"bipartite": True}, 4),
        ("two_delimiters.txt", {"bipartite": True, "delimiter": "mixed"}, 2),
        ("double_colon.dat", {"bipartite": True, "delimiter": "::"}, 2),
        ("dummy_arcs.edges", {"max_chain": 3}, 3),
        ("dummy_arcs.edges", {"max_chain": 3, "weighted": True}, 3),
        ("mutual_edge.gexf", {"max_cycle": 3}, 2),
        ("undirected_edge.graphml", {"max_cycle": 3}, 2),
        ("sized_arcs.txt", {"max_chain": 2, "vertices": str(POOLS / "sized_pairs.csv")}, 2),
        ("sized_arcs.txt", {"max_chain": 2, "vertices": str(POOLS / "sized_pairs.csv"), "format": "input"}, 2),
    ],
)
def test_the_optimum_of_a_sure_pool(name, keys, optimum):
    assert inline(POOLS / name, "omniscient", replications=2, **keys).opt_mean[0] == optimum


@pytest.mark.parametrize("name", ["cpra.yaml", "tiny.wmd"])
def test_one_patient_is_sensitised_and_one_is_not(name):
    assert sorted(mb.load_instance(POOLS / name, max_cycle=2, p_arc="cpra").p_edge) == [0.1, 0.9]


def test_cpra_is_the_same_in_each_format_that_kep_solver_writes(tmp_path):
    pool = read_file(str(POOLS / "cpra.yaml"))
    pool.writeFileYaml(str(tmp_path / "a.yaml"), compressed=False)
    pool.writeFileJsonv2(str(tmp_path / "a.json"), compressed=False)
    for name in ("a.yaml", "a.json"):
        assert sorted(mb.load_instance(tmp_path / name, max_cycle=2, p_arc="cpra").p_edge) == [0.1, 0.9]


def test_preflib_s_table_is_found_beside_a_packed_pool_or_can_be_named(tmp_path):
    (tmp_path / "a.wmd.gz").write_bytes(gzip.compress((POOLS / "tiny.wmd").read_bytes()))
    keys = {"max_cycle": 2, "p_arc": "cpra"}
    with pytest.raises(mb.InputError, match=r"no \.dat file beside it; instance\.vertices"):
        mb.load_instance(tmp_path / "a.wmd.gz", **keys)
    named = mb.load_instance(tmp_path / "a.wmd.gz", vertices=str(POOLS / "tiny.dat"), **keys)
    (tmp_path / "a.dat").write_bytes((POOLS / "tiny.dat").read_bytes())
    assert mb.load_instance(tmp_path / "a.wmd.gz", **keys).p_edge.tolist() == named.p_edge.tolist() == [0.1, 0.9]


def test_a_pool_with_chances_of_failure_and_an_altruist(read):
    text = (POOLS / "recourse_pool.txt").read_text().replace("NDD = 0", "NDD = 1") + "(3,2), 0.5, 7\n"
    pool = read(text, max_chain=2, weighted=True)
    assert (arcs(pool), pool.exchange.altruist.tolist()) == (["0>1", "1>0", "1>2", "3>2"], [False] * 3 + [True])
    assert (pool.p_edge.tolist(), pool.p_vertex.tolist()) == ([0.8, 0.8, 0.8, 0.5], [0.5, 0.5, 0.5, 1])
    assert pool.weight.tolist() == [1, 1, 1, 7]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("solver_output.xml", {}, "a solver's output"),
        ("no_directed_key.json", {"max_cycle": 3}, 'add "directed": true or "directed": false'),
        ("five_columns.input", {"max_cycle": 3}, "line 2: expected 3 values, found 5: .*a layout that we do not know"),
    ],
)
def test_a_refusal_names_its_cause(name, keys, message):
    with pytest.raises(mb.InputError, match=f"{name}.*{message}"):
        mb.load_instance(POOLS / name, **keys)


@pytest.mark.parametrize("name", ["double_colon.dat", "two_delimiters.txt"])
def test_the_delimiter_that_is_advised_works_on_the_command_line(cli, name):
    run = "run", "instance=file", f"instance.path={POOLS / name}", "instance.bipartite=true", "algorithm=omniscient"
    run += "engine=inline", "replications=2", "report=false"
    code, text = cli(*run)
    assert code == 2
    code, text = cli(*run, *shlex.split(re.search(r"instance\.delimiter=\S+", text)[0]))
    assert code == 0
    assert " 2.000 " in text


@pytest.mark.parametrize("line", ["w1;t1,2.5", "1|2;3", "1,2;3", "1;7 2.5", "1\t2,0.5"])
def test_any_two_delimiters_are_noticed(read, line):
    with pytest.raises(mb.InputError, match="two delimiters"):
        read(line)
    assert read(line, delimiter="mixed", weighted=True).weight[0] == float(re.split("[,; ]", line)[-1])


@pytest.mark.parametrize("line", ["Lee, Ann;Ray, Bo", "(0,1);(1,1)", "a;b;0,5", "Pair 7,Pair 8"])
def test_a_mark_in_a_label_is_no_second_delimiter(read, line):
    assert read(line).m == 1


@pytest.mark.parametrize(("said", "count"), [("false", 2), ("False", 2), ("true", 1)])
def test_the_advice_on_a_graph_that_does_not_say_its_direction_works(read, said, count):
    text = (POOLS / "no_directed_key.json").read_text().replace("{", f'{{"directed": "{said}", ', 1)
    assert read(text, max_cycle=3).m == count


def test_a_graph_that_lists_a_pair_both_ways_is_directed(read):
    document = nx.node_link_data(nx.DiGraph(["ab", "ba", "bc"]), edges="edges")
    del document["directed"]
    assert arcs(read(json.dumps(document), max_cycle=3)) == ["a>b", "b>a", "b>c"]


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><key id="p" for="edge" attr.name="p"/><graph edgedefault="undirected">NODES'
        '<edge source="a" target="b"><data key="p">0.25</data></edge>'
        '<edge source="c" target="b" directed="true"><data key="p">0.5</data></edge></graph></graphml>',
        '<gexf><graph defaultedgetype="undirected"><attributes class="edge"><attribute id="0" title="p"/></attributes>'
        '<nodes>NODES</nodes><edges><edge source="a" target="b"><attvalues><attvalue for="0" value="0.25"/></attvalues>'
        '</edge><edge source="c" target="b" type="directed"><attvalues><attvalue for="0" value="0.5"/></attvalues>'
        "</edge></edges></graph></gexf>",
    ],
    ids=["graphml", "gexf"],
)
def test_an_arc_among_undirected_edges(read, text):
    pool = read(text.replace("NODES", '<node id="a"/><node id="b"/><node id="c"/>'), max_cycle=3)
    assert (arcs(pool), pool.p_edge.tolist()) == (["a>b", "b>a", "c>b"], [0.5] * 3)


DUMMIES = [(0, 1, 1), (1, 0, 1), (1, 2, 1), (3, 2, 1), (3, 0, 1), (0, 3, 0), (1, 3, 0), (2, 3, 0)]


def test_arcs_of_score_0_from_every_pair_mark_an_altruist_in_any_format(read, tmp_path):
    lines = "".join(f"{u} {v} {score}\n" for u, v, score in DUMMIES)
    graph = nx.DiGraph([(u, v, {"weight": score}) for u, v, score in DUMMIES])
    texts = f"u v score\n{lines}", f"4 8\n{lines}", f"4 8\n{lines}-1 -1 -1", "\n".join(nx.generate_graphml(graph))
    for text in texts:
        pool = read(text, max_chain=3)
        assert ([str(pool.labels[v]) for v in range(4) if pool.exchange.altruist[v]], pool.m) == (["3"], 5)
        assert "taken for altruists" in str(pool.notes)
    assert read(texts[2]).m == 1
    (tmp_path / "v.csv").write_text("vertex,altruist\n0,no\n1,no\n2,no\n3,no\n")
    for text in texts[:3]:
        assert read(text, max_chain=3, vertices=str(tmp_path / "v.csv")).m == 8


def test_one_arc_of_score_0_makes_no_altruist(read):
    pool = read("a b 1\nb a 1\nb c 0\nc a 1\n", max_chain=3)
    assert not pool.exchange.altruist.any()
    assert "pairs all the same" in str(pool.notes)


def test_a_listed_vertex_with_no_edge_is_named(read):
    notes = read("0 1\n1 0\n2 0\n", max_chain=2, vertices=str(POOLS / "total_row.csv")).notes
    assert "these listed vertices have no edge: 'Total'" in notes
    assert "spreadsheet's last row" in str(notes)


ASTRAY = {"data": {"a": {"sources": [1], "matches": [{"recipient": r} for r in (2, 7, 8, 9)]}}}
ASTRAY["data"]["b"] = {"sources": [2], "matches": [{"recipient": 1}]}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("source,target\n1,1\n2,2\n1,2\n", "2 of its 3 rows are loops"),
        ("1 2 3 4 5 6 7\n8 9 3 4 5 6 7\n", "4 of its 7 columns have no meaning"),
        ("a,b\nc,d\ne,f\nfrom,to\ng,h\n", "3 of its 4 rows stand above"),
        ("#a b\n#b c\n#c d\nd e\n", "3 of its 4 rows were taken for comments"),
        (json.dumps(ASTRAY), "3 of its 5 arcs lead to patients who have no donor"),
    ],
)
def test_a_reading_that_discards_most_of_a_file_stops_until_the_format_is_named(read, content, reason):
    with pytest.raises(mb.InputError, match=f"a.txt.*mostly left out: {reason}") as caught:
        read(content)
    assert read(content, format=str(caught.value).rpartition("instance.format=")[2]).m > 0


def test_a_table_that_makes_nearly_everyone_an_altruist_stops(read, tmp_path):
    (tmp_path / "v.csv").write_text("vertex,altruist\na,yes\nb,yes\nc,no\n")
    with pytest.raises(mb.InputError, match="2 of its 3 arcs lead to altruists"):
        read("a b\nb a\na c\n", max_chain=2, vertices=str(tmp_path / "v.csv"))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("1 1\n2 2\n3 3\n4 4\n", "loops"),
        ("3 1\n0 1 1\n-1 -1 -1\n", r"instance\.max_cycle=3.*without the reverse arc"),
        ('<graphml><graph><node id="a"/><link from="a" to="a"/></graph></graphml>', ""),
        ("*Vertices 2\n*Links\n1 2\n", ""),
        ("0 0 0\n0 0 0\n0 0 0\n", ""),
    ],
)
def test_a_reading_that_leaves_nothing_stops(read, content, reason):
    with pytest.raises(mb.InputError, match=f"a.txt, read as .*leaves no edge.*{reason}"):
        read(content)


@pytest.mark.parametrize(
    ("name", "content", "is_cut"),
    [
        ("a.csv", "u,v,p\n1,2,1\n2,3", True),
        ("a.csv", "u,v,p\n1,2,1\n2,3\n", False),
        ("a.csv", "u,v,p\n1,2\n2,3,1", False),
        ("a.csv", 'u,v,p\n1,"2,1\n2,3,1\n', False),
        ("a.json", "[[1, 2, 1],\n[2, 3]]", False),
        ("a.input", "3 2\n0 1 1\n1 0", True),
        ("a.input", "3 2\n0 1\n1 0 1\n", False),
        ("a.input", "3 2\n0 1 1\n", True),
        ("a.input", "3 2\n0 1 1\n-1 -1 -1\n", False),
        ("a.input", "2 1\n0 1 1\n0.5\n0.5 0.5\n0.5\n", False),
        ("a.net", "*Vertices 2\n*Edges\n1\n1 2\n", False),
    ],
)
def test_truncation_is_blamed_only_where_there_is_a_sign_of_it(read, name, content, is_cut):
    with pytest.raises(mb.InputError) as caught:
        read(content, name)
    assert ("truncated" in str(caught.value).rpartition(name)[2]) == is_cut
