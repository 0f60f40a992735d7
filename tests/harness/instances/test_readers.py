import gzip
import json
import sys

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from support import inline

import matchbench as mb
from matchbench.harness.instances.readers.tables.columns import arrow_file

CLEAN = "source,target,p,weight\n007,NA,0.3,1.5\nNA,Zoë,0.125,2\nZoë,7,1,1200\n"
EDGES = [("007", "NA", 0.3, 1.5), ("NA", "Zoë", 0.125, 2), ("Zoë", "7", 1, 1200)]


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, content=None, **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mb.load_instance(tmp_path / name, **{"weighted": True} | options)

    return write_and_read


def edges_of(instance):
    rows = zip(instance.u, instance.v, instance.p_edge, instance.weight, strict=True)
    return [(instance.labels[u], instance.labels[v], p, weight) for u, v, p, weight in rows]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("clean.csv", CLEAN),
        *(("encoded.csv", CLEAN.encode(encoding)) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        ("decomposed.csv", CLEAN.replace("Zoë,7", "Zoe\u0308,7")),
        ("european.csv", CLEAN.replace(",", ";").replace(".", ",")),
        ("grouped.csv", CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1\xa0200")),
        ("hinted.csv", "sep=;\n" + CLEAN.replace(",", ";")),
        ("percent.csv", CLEAN.replace("0.3", "30%").replace("0.125", "12.5 %")),
        ("names.csv", CLEAN.replace("source,target,p,weight", " From ,TO,Probability,W")),
        ("titled.csv", "Pool of March, from us to you\n\n" + CLEAN.replace("\nNA", "\n,,,\n\nNA") + ",,,\n"),
        ("quoted.csv", CLEAN.replace("007", '"007" ').replace("1200", '"1,200.0"')),
        ("mac.csv", CLEAN.replace("\n", "\r")),
        ("windows.tsv", CLEAN.replace(",", "\t").replace("\n", "\r\n")),
        ("spaces.txt", CLEAN.replace(",", "  ")),
        ("packed.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)),
        ("repeated.csv", CLEAN + "NA,007,0.3,1.5\n"),
    ],
)
def test_tables_as_people_save_them(read, name, content):
    assert edges_of(read(name, content)) == EDGES


def test_workbooks_parquet_graphml_and_json(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("pool")
    for row in (["A title"], [], ["U", "V", "Prob", "Weight"], *EDGES[:2], [], ("Zoë", 7, 1, 1200)):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    frame = pd.DataFrame(EDGES, columns=["source", "target", "p", "weight"])
    frame.to_parquet(tmp_path / "a.parquet")
    graph = nx.from_pandas_edgelist(frame, edge_attr=True)
    nx.write_graphml(graph, tmp_path / "a.graphml.gz")
    for key in ("edges", "links"):
        (tmp_path / f"{key}.json").write_text(json.dumps(nx.node_link_data(graph, edges=key)))
    for name in ("a.xlsx", "a.parquet", "a.graphml.gz", "edges.json", "links.json"):
        assert edges_of(read(name)) == EDGES, name


def test_edge_lists_and_matrix_market(read):
    assert edges_of(read("a.edges", "# comment\n01 b 2 \nb 01 2\n% more\nb c 3")) == [
        ("01", "b", 1, 2),
        ("b", "c", 1, 3),
    ]
    square = read("a.mtx", "%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n2 1 0.5\n3 2 7\n")
    assert (square.n, edges_of(square)) == (4, [("2", "1", 1, 0.5), ("3", "2", 1, 7)])
    oblong = read("b.mtx", "%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 1\n1 2\n")
    assert edges_of(oblong) == [("row 1", "column 1", 1, 1), ("row 1", "column 2", 1, 1)]


def test_a_table_of_vertices(read, tmp_path):
    (tmp_path / "v.csv").write_text("Vertex;p;Arrival;Deadline\na;0,5;1;2\nb;1;2;4\nalone;1;9;9\n")
    instance = read("e.csv", "source,target\na,b\n", vertices=str(tmp_path / "v.csv"))
    assert (instance.n, instance.p_vertex.tolist()) == (3, [0.5, 1, 1])
    assert instance.lifetimes.law(1) == pytest.approx([1 / 3] * 3)
    for edge, message in (("b,alone", "never alive together"), ("b,c", "'c' is not among")):
        with pytest.raises(mb.InputError, match=f"e.csv, line 3: .*{message}"):
            read("e.csv", f"source,target\na,b\n{edge}\n", vertices=str(tmp_path / "v.csv"))


def test_kidney_arcs_become_swaps(read):
    arcs = "0 1 2\n1 0 3\n1 2 1\n"
    with_failures = read("a.input", f"3 3\n{arcs}0.25\n0.5\n0\n0.5 0.9\n0.75\n\n")
    assert (edges_of(with_failures), with_failures.p_vertex.tolist()) == ([(0, 1, 0.25, 5)], [0.75, 1, 0.25])
    old = read("a.wmd", "3,4\n1,Pair 1\n2,Pair 2\n3,Alturist 3\n0,1,2\n1,0,3\n1,2,0\n2,1,1\n")
    assert (old.n, edges_of(old)) == (2, [("Pair 1", "Pair 2", 1, 5)])
    assert "1 altruistic donor" in str(old.notes)
    donors = {
        name: {"sources": [own], "matches": [{"recipient": 3 - own, "score": score}]}
        for name, own, score in (("a", 1, 9), ("b", 1, 2), ("c", 2, 1))
    }
    assert edges_of(read("a.json", json.dumps({"data": donors}))) == [("1", "2", 1, 10)]


def test_assumptions_are_said(read):
    notes = " ".join(read("a.csv", CLEAN.replace(",p,", ",probabilty,").encode("cp1252")).notes)
    assert "'probabilty'" in notes
    assert "Windows-1252" in notes


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", CLEAN + "NA,007,0.4,1.5\n", "line 5: .* repeated with p 0.4, but has 0.3 at .*line 2"),
        ("a.csv", CLEAN + "x,y,1.3,1\n", "line 5: p must be between 0 and 1, not 1.3"),
        ("a.csv", CLEAN + "x,y,,1\n", "line 5: p is empty"),
        ("a.csv", CLEAN + ",y,1,1\n", "line 5: source is empty"),
        ("a.csv", CLEAN + "x,y,high,1\n", "line 5: p 'high' is not a number"),
        *(("a.csv", CLEAN + f"x,y,1,{bad}\n", "line 5: weight must be between") for bad in ("-1", "inf", "NaN")),
        ("a.csv", CLEAN + "x,y", "line 5: .*truncated"),
        ("a.csv", CLEAN + 'x,y,1,"2', "line 5: .*truncated"),
        ("a.csv", CLEAN + "x,y,0,5,1\n", "line 5: more values"),
        ("a.csv", CLEAN + 'x,y,1,"1,234"\n', "line 5: .*instance.decimal"),
        ("a.csv", "source;target;weight\na;b;1.234\n", "line 2: .*instance.decimal"),
        ("a.csv", "ann,bob\ncy,di\n", "line 1: this looks like a header"),
        ("a.csv", "source,target,p,prob\na,b,1,1\n", "line 1: .*both mean p; instance.p_column chooses"),
        ("a.csv", "source,target\n", "no edges"),
        ("a.csv", "", "is empty"),
        ("a.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        ("a.xlsx", "no workbook", "not a readable xlsx"),
        ("a.parquet", "no table", "not a readable Parquet"),
        ("a.csv", CLEAN.encode() + b"x\xff,y,1,1\n", "line 5: not valid UTF-8"),
        ("a.txt", "left right\n1 2\n2 3\n", "line 1: this looks like a header"),
        ("a.txt", "a b\nc\n", "line 2: expected 2 values"),
        ("a.input", "3 2\n0 1 1\n", "line 2: .*truncated"),
        ("a.input", "3 1\n0 3 1\n", "line 2: target 3 is not from 0 to 2"),
        ("a.input", "3 1\n0 1 1\n1 0 1\n", "line 3: more arcs"),
        ("a.input", "2 1\n0 1 1\n0.5\n", "line 3: .*truncated"),
        ("a.input", "99999999999 1\n", "line 1: .*over the limit"),
        ("a.wmd", "# NUMBER ALTERNATIVES: 2\n# NUMBER EDGES: 99999999999\n", "line 2: .*over the limit"),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n",
            "line 2: .*over the limit",
        ),
        ("a.json", '{"nodes": [\n', "line 2: not valid JSON"),
        ("a.json", "[]", "neither node-link"),
        (
            "a.json",
            '{"nodes": [{"id": 1, "arrival": 1, "death": [0.5]}], "edges": []}',
            "node '1': death must",
        ),
        ("a.json", '{"nodes": [{"id": 1, "arrival": 1, "deadline": 1e12}], "edges": []}', "over the limit"),
        ("a.graphml", "<graphml>\n<graph", "line 2: not valid XML"),
    ],
)
def test_what_is_wrong_is_named(read, name, content, message):
    with pytest.raises(mb.InputError, match=f"{name}.*{message}"):
        read(name, content)


def test_a_declared_decimal_mark_settles_the_ambiguity(read):
    weights = [read("a.csv", "u;v;w\na;b;1.234\n", decimal=mark).weight[0] for mark in ("point", "comma")]
    assert weights == [1.234, 1234]


def test_a_glob_is_a_grid_axis_even_over_equal_files(tmp_path):
    for name in ("a", "b"):
        (tmp_path / f"{name}.csv").write_text(CLEAN)
    assert inline(tmp_path / "*.csv", "omniscient", replications=10).instance.tolist() == ["a.csv", "b.csv"]


@pytest.mark.parametrize(
    ("name", "sizes", "mean", "error", "options"),
    [
        ("kidney/00036-00000011.wmd", (16, 16, 4), 2.5715, 0.0005, {}),
        ("kidney/MD-00001-00000100.wmd", (64, 80, 16), 9.821, 0.002, {}),
        ("kidney/MD-00001-00000100.input", (64, 80, 16), 9.821, 0.002, {}),
        ("kidney/100-random-weights.input", (100, 80, 10), 6.402, 0.002, {}),
        ("kidney/100-random-weights.input", (100, 80, 10), 8.115, 0.003, {"weighted": True}),
        ("kidney/400_02_all.input", (400, 4192, 103), 92.07, 0.01, {}),
        ("kidney/400_02_all.input", (400, 4192, 103), 38.24, 0.03, {"p_edge": None, "p_vertex": None}),
        ("kidney/uk-150-v1.json", (150, 18, 8), 3.954, 0.002, {}),
        ("kidney/uk-150-v3.json", (150, 18, 8), 3.954, 0.002, {}),
        ("networks/socfb-Caltech36.txt", (769, 16656, 383), 353.75, 0.03, {}),
        ("networks/soc-firm-hi-tech.txt", (33, 91, 16), 10.668, 0.002, {}),
    ],
)
def test_the_public_files(data, name, sizes, mean, error, options):
    instance = mb.load_instance(data / name)
    assert (instance.n, instance.m, len(mb.maximum_matching(instance))) == sizes
    options = {"p_edge": 0.3, "p_vertex": 1, "replications": 3000 if instance.m > 1000 else 100_000} | options
    row = inline(data / name, "omniscient", **options).iloc[0]
    assert row.opt_mean == pytest.approx(mean, abs=4 * (row.opt_se**2 + error**2) ** 0.5)


def test_arrow_s_threads_never_hold_python_s_memory():
    data = b"a,b\n" * 99
    before = sys.getrefcount(data)
    file = arrow_file(data)
    assert sys.getrefcount(data) == before
    assert file.read() == data


def test_a_file_s_keys_have_their_columns_in_the_released_order(tmp_path):
    (tmp_path / "a.csv").write_text("source,target\na,b\n")
    columns = inline(tmp_path / "a.csv", "omniscient", replications=1).columns
    keys = [column.removeprefix("instance.") for column in columns if column.startswith("instance.")]
    assert keys[:7] == ["path", "vertices", "encoding", "decimal", "sheet", "weighted", "format"]
