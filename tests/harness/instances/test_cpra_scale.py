"""A cPRA's scale: its own per-cent sign decides, then its header, and only then the rest of its column."""

import json

import networkx as nx
import openpyxl
import pytest
from support import CASES

import matchbench as mb

COLUMNS = [
    ("cpra", ["85", "40", "99", "10"], [85, 40, 99, 10]),
    ("cpra", ["0.85", "0.4", "0.99", "0.1"], [85, 40, 99, 10]),
    ("cpra", ["0.85", "0.4", "0.99", "1.0000000000000002"], [85, 40, 99, 100]),
    ("cpra", ["85%", "40", "99%", "10"], [85, 40, 99, 10]),
    ("cpra", ["85 %", "0.4", "0.5%", "0"], [85, 40, 0.5, 0]),
    ("cPRA (%)", ["0", "1", "0", "0.5"], [0, 1, 0, 0.5]),
    ("cPRA (%)", ["85%", "1", "0", "0.5"], [85, 1, 0, 0.5]),
]


def percentages(instance):
    return pytest.approx([100 * cpra for cpra in instance.exchange.patients.cpra])


def with_table(path, **keys):
    return mb.load_instance(CASES / "arcs4.csv", vertices=path, max_cycle=2, **keys)


def write_table(folder, header, cells):
    rows = [f"{label},{cell}\n" for label, cell in zip("ABCD", cells, strict=True)]
    (folder / "pairs.csv").write_text(f"pair,{header}\n" + "".join(rows))
    return folder / "pairs.csv"


@pytest.mark.parametrize("keys", [{}, {"p_arc": "cpra"}])
@pytest.mark.parametrize(("header", "cells", "expected"), COLUMNS)
def test_every_kind_of_file_scales_a_cpra_alike(tmp_path, header, cells, expected, keys):
    assert expected == percentages(with_table(write_table(tmp_path, header, cells), **keys))

    arcs = list(zip("BADC", "ABCD", cells, strict=True))
    (tmp_path / "arcs.csv").write_text(f"source,target,{header}\n" + "".join(",".join(arc) + "\n" for arc in arcs))
    pool = mb.load_instance(tmp_path / "arcs.csv", max_cycle=2, **keys)
    assert [expected["ABCD".index(label)] for label in pool.labels] == percentages(pool)

    graph = nx.DiGraph()
    graph.add_nodes_from((patient, {header: cell}) for _, patient, cell in arcs)
    graph.add_edges_from(arc[:2] for arc in arcs)
    assert expected == percentages(mb.load_instance(graph, max_cycle=2, **keys))


def test_kep_solver_s_percentages_may_have_signs(tmp_path):
    donors = {a: {"sources": [a], "matches": [{"recipient": b, "score": 1}]} for a, b in ("AB", "BA")}
    recipients = {"A": {"cPRA": "85%"}, "B": {"cPRA": 40}}
    (tmp_path / "pool.json").write_text(json.dumps({"data": donors, "recipients": recipients}))
    assert percentages(mb.load_instance(tmp_path / "pool.json", max_cycle=2, p_arc="cpra")) == [85, 40]


def test_mixed_signs_give_the_chances_of_plain_percentages():
    mixed, plain = (with_table(CASES / name, p_arc="cpra") for name in ("cpra_mixed.csv", "cpra_plain.csv"))
    assert mixed.p_edge.tolist() == plain.p_edge.tolist()
    assert percentages(with_table(CASES / "cpra_low.csv", p_arc="cpra")) == [0, 1, 0, 0.5]


@pytest.mark.parametrize(("header", "top"), [("cpra_pct", 1), ("PRA percent", 1), ("cPRA (0-1)", 100)])
def test_a_header_may_give_the_scale_in_words(tmp_path, header, top):
    assert percentages(with_table(write_table(tmp_path, header, "0100"))) == [0, top, 0, 0]


def test_a_value_that_its_header_rules_out_is_refused(tmp_path):
    with pytest.raises(mb.InputError, match="line 3: the cPRA 8 is above 1"):
        with_table(write_table(tmp_path, "cPRA (0-1)", "0800"))


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        ("0100", "such as 1, at"),
        (["85%", "1", "0", "0"], "was read as 100%"),
        (["0.85", "0.4", "99", "0.1"], "was read as 0.85%"),
        (["85", "0.4", "99", "10"], None),
        (["0.85", "1", "0", "0"], None),
    ],
)
def test_a_doubtful_scale_gets_a_note(tmp_path, cells, note):
    notes = [note for note in with_table(write_table(tmp_path, "cpra", cells)).notes if "cPRA such as" in note]
    assert len(notes) == bool(note)
    for text in notes:
        assert note in text


def test_a_cell_that_shows_a_per_cent_sign_has_one(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["pair", "cPRA (%)"])
    for label, value, shown in [("A", 0.85, "0%"), ("B", 40, "General"), ("C", 0.5, '0.0"%"'), ("D", 1, "0.0%")]:
        book.active.append([label, value])
        book.active.cell(book.active.max_row, 2).number_format = shown
    book.save(tmp_path / "pairs.xlsx")
    assert percentages(with_table(tmp_path / "pairs.xlsx", p_arc="cpra")) == [85, 40, 0.5, 100]


def test_a_row_of_totals_under_a_dated_table_is_nobody_and_sets_no_scale(tmp_path):
    (tmp_path / "arcs.csv").write_text("source,target\nA,B\nB,A\n")
    (tmp_path / "pairs.csv").write_text("pair,arrival,departure,cpra\nA,0,5,0.85\nB,1,6,0.4\nTotal,,,1.25\n")
    market = mb.load_instance(
        "market", population=str(tmp_path / "arcs.csv"), vertices=tmp_path / "pairs.csv", max_cycle=2
    )
    assert percentages(market) == [85, 40]
