"""Compatibility and score matrices, as NumPy, pandas and spreadsheets write them."""

import json

import numpy as np
import pandas as pd
import pytest

import matchbench as mb


def _frame(method, **options):
    def write(frame, path):
        with open(path, "wb") as file:
            getattr(frame, method)(file, **options)

    return write


def _numbered(write):
    return lambda frame, path: write(pd.DataFrame(frame.values), path)


def _text(convert):
    return lambda frame, path: path.write_text(convert(frame))


WRITERS = {
    "savetxt": lambda frame, path: np.savetxt(path, frame.values),
    "csv": _frame("to_csv"),
    "bare csv": _frame("to_csv", header=False, index=False),
    "named corner": _frame("to_csv", index_label="donor"),
    "no corner": _frame("to_csv", index_label=False, sep="\t"),
    "only a header": _frame("to_csv", index=False),
    "only row labels": _frame("to_csv", header=False),
    "European": _frame("to_csv", sep=";", decimal=","),
    "numbered": _numbered(_frame("to_csv")),
    "numbered header": _numbered(_frame("to_csv", index=False)),
    "trailing commas": _text(lambda frame: frame.to_csv(header=False, index=False).replace("\n", ",\n")),
    "sizes first": _text(lambda frame: f"{len(frame)}\n" + frame.to_csv(header=False, index=False, sep=" ")),
    "title": _text(lambda frame: "Pool of March\n\n" + frame.to_csv()),
    "printed": _text(lambda frame: frame.to_string()),
    "workbook": _frame("to_excel"),
    "workbook with margins": _frame("to_excel", startrow=2, startcol=1),
    "bare workbook": _frame("to_excel", header=False, index=False),
    "json": _frame("to_json", orient="values"),
    "json split": _frame("to_json", orient="split"),
    "json records": _frame("to_json", orient="records"),
    "json under a key": _text(lambda frame: json.dumps({"name": "March", "scores": frame.values.tolist()})),
}


def random_scores(rng, height, width):
    """Positive where a donor suits a patient. The diagonal never is."""
    while True:
        suits = (rng.random((height, width)) < rng.uniform(0.2, 0.6)) & ~np.eye(height, width, dtype=bool)
        if suits.any():
            kind = rng.integers(3)
            return np.where(suits, [1, rng.integers(1, 90, suits.shape), rng.integers(1, 9, suits.shape) / 8][kind], 0)


def found_in(instance, shape, offset=0):
    scores = np.zeros(shape)
    scores[instance.u, instance.v - offset] = instance.weight
    return scores


@pytest.mark.parametrize("name", WRITERS)
def test_a_pool_is_recognised_and_read_back(tmp_path, name):
    rng = np.random.default_rng(0)
    for n in (3, 4, 4, 5, 7, 12, 105):
        scores, labels = random_scores(rng, n, n), [f"P{i}" for i in range(n)]
        written = scores if rng.random() < 0.6 else np.where(scores > 0, scores, -1)
        WRITERS[name](pd.DataFrame(written, labels, labels), tmp_path / "a")
        pool = mb.load_instance(tmp_path / "a", max_cycle=3, weighted=True)
        assert pool.n == n
        assert (found_in(pool, (n, n)) == scores).all(), (n, written)


@pytest.mark.parametrize("name", WRITERS)
def test_two_sides_are_read_back_and_never_taken_for_edges_in_silence(tmp_path, name):
    rng = np.random.default_rng(1)
    for shape in ((4, 6), (9, 7), (3, 12), (120, 8), (6, 6), (12, 3)):
        scores = random_scores(rng, *shape)
        frame = pd.DataFrame(scores, [f"D{i}" for i in range(shape[0])], [f"P{i}" for i in range(shape[1])])
        WRITERS[name](frame, tmp_path / "a")
        graph = mb.load_instance(tmp_path / "a", bipartite=True, weighted=True, format="matrix")
        assert (found_in(graph, shape, shape[0]) == scores).all()
        try:
            guessed = mb.load_instance(tmp_path / "a", bipartite=True, weighted=True)
        except mb.InputError as error:
            assert "instance.format=matrix" in str(error) or "instance.header" in str(error)
        else:
            assert guessed.digest == graph.digest


def test_a_list_of_edges_is_not_taken_for_a_matrix(tmp_path):
    rng = np.random.default_rng(2)
    for _ in range(300):
        n, width = rng.integers(3, 12), rng.integers(3, 5)
        pairs = rng.permutation([(u, v) for u in range(n) for v in range(n) if u != v])[: rng.integers(5, 30)]
        rows = np.column_stack([pairs, rng.integers(0, 2, (len(pairs), width - 2))])
        np.savetxt(tmp_path / "a", rows, rng.choice(["%d", "%.1f", "%.18e"]), delimiter=rng.choice([" ", ","]))
        assert mb.load_instance(tmp_path / "a", bipartite=True).m == len(pairs)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "a").write_text(content)
        return mb.load_instance(tmp_path / "a", **options)

    return write_and_read


def arcs(pool):
    return " ".join(sorted(f"{pool.labels[u]}{pool.labels[v]}" for u, v in zip(pool.u, pool.v, strict=True)))


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (",c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,0\n", {}, "ab ba bc"),
        (",a,b,c\na,,x,\nb,X,,x\nc,,,\n", {}, "ab ba bc"),
        (",a,b,c\na,X,yes,no\nb,TRUE,X,1\nc,NA,-,X\n", {}, "ab ba bc"),
        (",a,b,c,Total\na,0,1,0,1\nb,1,0,1,2\nc,0,0,0,0\nTotal,1,1,1,3\n", {}, "ab ba bc"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,0,0\n", {"transpose": True}, "ab ba cb"),
        (",p,q,r\na,0,1,0\nb,1,0,1\nc,0,0,0\n", {}, "ab ba bc"),
        (",a,b,c\na,-2,5,-1\nb,0,-2,3\nc,-1,-1,-2\n", {}, "ab ba bc"),
        (",a,b,c\na,-2,5,-1\nb,0,-2,3\nc,-1,-1,-2\n", {"zeros": False}, "ab bc"),
        ("a\tb\tc\na\t\t1\t\nb\t1\t\t\nc\t1\t\t\n", {}, "ab ba ca"),
        (",\u00e9,b\ne\u0301,0,1 200\nb,1,0\n", {}, "b\u00e9 \u00e9b"),
        ("0,0,1\n0,0,1\n1,1,0\n", {}, "13 23 31 32"),
        (",1,\n1,,1\n1,,\n", {}, "12 21 23 31"),
        ("[[null, 1, null], [true, null, 1], [false, false, null]]", {}, "12 21 23"),
        ("0 1\n1 0\n", {"format": "matrix"}, "12 21"),
        ('{"a": {"b": 1}, "b": {"a": 1, "c": 1}, "c": {}}', {"transpose": False}, "ab ba bc"),
    ],
)
def test_the_ways_in_which_people_write_one(read, content, keys, expected):
    assert arcs(read(content, max_cycle=3, **keys)) == expected


def test_a_row_with_no_column_is_an_altruist(read):
    pool = read(",a,b\na,0,1\nb,0,0\nN,1,0\n", max_chain=2)
    assert (arcs(pool), pool.exchange.altruist.tolist()) == ("Na ab", [False, False, True])


def test_without_caps_a_swap_needs_both_entries_unless_the_matrix_is_a_graph_s(read):
    keys = {"p_column": "entries"}
    assert read("0 0.5 0\n0.25 0 1\n0 0 0\n", **keys).p_edge.tolist() == [0.125]
    assert read("0 0.5 0\n0.5 0 1\n0 1 0\n", **keys).p_edge.tolist() == [0.5, 1]
    assert read("0 0.5 0\n0 0 1\n0 0 0\n", **keys).p_edge.tolist() == [0.5, 1]


def test_a_table_of_vertices_goes_by_label_or_else_by_order(read, tmp_path):
    (tmp_path / "v.csv").write_text("vertex,altruist,cpra\nc,yes,\nb,no,90\na,no,5\n")
    keys = {"max_chain": 2, "p_arc": "cpra", "vertices": str(tmp_path / "v.csv")}
    for content in (",a,b,c\na,0,1,0\nb,0,0,0\nc,1,0,0\n", "0 0 1\n0 0 0\n0 1 0\n"):
        pool = read(content, **keys)
        assert (arcs(pool), sorted(pool.p_edge), pool.exchange.altruist.sum()) == ("ab ca", [0.1, 0.9], 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 0 1\n1 0 1 0\n0 0 0 1\n", "3 rows and 4 columns"),
        (",a,b,N\na,0,1,1\nb,1,0,0\n", r"'N' has a column and no row; set instance\.transpose=true"),
        (",a,b\na,0,1\na,1,0\n", "several rows of the matrix have the label 'a'"),
        (",a,b,c\na,0,1,0\nb,1,0\nc,0,1,0\n", "line 3: expected 3 entries, found 2$"),
        (",a,b,c\na,0,1,0\nb,1,0,maybe\nc,0,1,0\n", "line 3: entry 'maybe' is not a number"),
        (",a,b,c\na,0,1,0\nb,1,0,x\nc,0,1,0\n", "line 3: entry 'x' is not a number"),
        (",1,,\n,,1,1\n,1,,\n,,,\n", "blank entries needs labels"),
        (",1,,\n,,,\n1,,,1\n,1,,\n", "blank entries needs labels"),
        ('{"a": {"a": 0, "b": 1}, "b": {"a": 1, "b": 0}}', r"instance\.transpose=false"),
    ],
)
def test_what_is_wrong_or_in_doubt_is_named(read, content, message):
    with pytest.raises(mb.InputError, match=message):
        read(content, max_cycle=3, format="matrix")


def test_a_bad_cell_of_a_labelled_matrix_is_named_without_the_format(read):
    with pytest.raises(mb.InputError, match=r"line 3: entry '#div/0!' is not a number"):
        read(",a,b,c\na,0,1,0\nb,1,0,#DIV/0!\nc,0,1,0\n")


def test_a_square_of_positive_numbers_needs_the_format(read):
    content = "\n".join(" ".join(str(1 + (3 * i + j * j) % 11) for j in range(5)) for i in range(5))
    with pytest.raises(mb.InputError, match=r"instance\.format=matrix or instance\.source_column=1"):
        read(content, bipartite=True)
    assert (read(content, bipartite=True, format="matrix").m, read(content, bipartite=True, source_column=1).m) == (
        25,
        5,
    )
