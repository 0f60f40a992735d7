"""A file that is close to a layout of ours is read rightly, or refused with advice that works."""

import json
import re

import numpy as np
import pytest
from support import CASES

import matchbench as mb


def load(path, **keys):
    return mb.load_instance(str(path), **keys)


def file_of(tmp_path, name, text):
    path = tmp_path / name
    path.write_text(text)
    return path


@pytest.mark.parametrize("sizes", ["3;4;2", "3;4;2;9", "3;4;4"])
def test_a_line_of_several_sizes_is_not_taken_for_an_edge(tmp_path, sizes):
    arcs = (CASES / "three_sizes.csv").read_text().split("\n", 1)[1]
    path = file_of(tmp_path, "pool.csv", f"{sizes}\n{arcs}")
    with pytest.raises(mb.InputError, match=r"instance\.header=true"):
        load(path, bipartite=True, weighted=True)
    instance = load(path, bipartite=True, weighted=True, header=True)
    assert sorted(instance.weight) == [0.25, 0.5, 0.5, 0.75]


def test_such_a_line_can_be_declared_an_edge():
    assert load(CASES / "three_sizes.csv", bipartite=True, weighted=True, header=False).m == 5


@pytest.mark.parametrize(("shift", "place"), [(0, "first"), (-1, "last")])
@pytest.mark.parametrize("kind", ["row", "column"])
def test_other_values_beside_a_square_matrix_are_refused(tmp_path, shift, place, kind):
    entries = np.roll(np.loadtxt(CASES / "rates_over_matrix.txt"), shift, axis=0)
    path = tmp_path / "matrix.txt"
    np.savetxt(path, entries if kind == "row" else entries.T, fmt="%g")
    with pytest.raises(mb.InputError, match=f"1 {kind} of other values, which come {place}"):
        load(path, weighted=True, format="matrix")
    assert load(path, weighted=True, format="matrix", bipartite=True).n == 9


def test_the_row_of_rates_is_refused_with_no_format_named():
    with pytest.raises(mb.InputError, match="square matrix"):
        load(CASES / "rates_over_matrix.txt", weighted=True)


def test_a_pool_and_its_altruists_may_be_numbered_from_one(tmp_path):
    assert len(mb.match_run(str(CASES / "from_one.input"), "transplants", max_cycle=3)) == 3
    path = file_of(tmp_path, "pool.input", (CASES / "from_one.input").read_text())
    file_of(tmp_path, "pool.ndds", "1 1\n1 3 1\n-1 -1 -1\n")
    pool = load(path, max_cycle=3, max_chain=2)
    labels = [str(label) for label in pool.labels]
    arcs = {(labels[u], labels[v]) for u, v in zip(pool.u, pool.v, strict=True)}
    assert arcs == {("1", "2"), ("2", "1"), ("2", "3"), ("3", "1"), ("altruist 1", "3")}


def test_a_matrix_of_nested_objects_gets_advice_that_works():
    with pytest.raises(mb.InputError, match=r"instance\.format=matrix"):
        load(CASES / "nested_sides.json", bipartite=True, weighted=True)
    instance = load(CASES / "nested_sides.json", bipartite=True, weighted=True, format="matrix")
    assert mb.run(instance, "sampling", weighted=True, replications=2)["opt_mean"].item() == 11.5


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("no_arcs", {"max_cycle": 3}, "it has no arcs"),
        ("list_over_matrix.in", {"max_cycle": 4}, "layout that we do not know. The nearest is a matrix"),
        ("neighbour_lines.txt", {"max_cycle": 4}, "layout that we do not know. The nearest is a list of neighbours"),
        ("saved_project.bin", {}, "a binary file, in no format that we read"),
        ("registry.xlsx", {"sheet": "Donors", "donor_column": "Donor ID", "max_chain": 2}, "seems to have no arcs"),
        ("donorless.json", {"max_chain": 2}, "2 of its 3 arcs lead to patients who have no donor"),
    ],
)
def test_the_message_names_the_cause(name, keys, message):
    with pytest.raises(mb.InputError, match=message):
        load(CASES / name, **keys)


def test_one_bad_line_in_a_known_layout_is_still_named(tmp_path):
    lines = [f"{v} {v + 11} 2" for v in range(20, 40)]
    lines[7] = "5"
    with pytest.raises(mb.InputError, match="line 8"):
        load(file_of(tmp_path, "edges.txt", "\n".join(lines)))


def test_a_recipient_who_has_no_donor_is_not_transplanted(tmp_path):
    document = json.loads((CASES / "donorless.json").read_text())
    pool = load(file_of(tmp_path, "pool.json", json.dumps(document)), max_chain=2, format="json")
    assert [pool.labels[v] for v in pool.v] == ["1"]
    assert any("patients who have no donor" in note for note in pool.notes)


def test_columns_that_are_taken_by_their_places_are_named_in_a_note(tmp_path):
    pool = load(file_of(tmp_path, "arcs.csv", "left_pair,right_pair,score\n1,2,1\n2,1,1\n"), max_cycle=2, header=True)
    assert any("'left_pair' for the source and 'right_pair' for the target" in note for note in pool.notes)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("pairs.txt", "(1, 2)\n(1, 3)\n(2, 3)\n", "brackets go around its edges"),
        ("lists.csv", 'source,target\nA,"B,C"\nB,"A,C"\nC,A\n', "lists several vertices"),
        ("graph.tgf", "1 Ann\n2 Bo\n3 Cy\n#\n1 2\n2 3\n", "it lists its vertices"),
        ("lists.json", '{"A": ["B", "C"], "B": ["C"], "C": []}', "nearest is a list of neighbours"),
    ],
)
def test_another_layout_s_marks_do_not_become_labels(tmp_path, name, text, message):
    path = file_of(tmp_path, name, text)
    with pytest.raises(mb.InputError, match=message) as refusal:
        load(path)
    if named := re.search(r"set instance.format=(\w+)$", str(refusal.value)):
        assert load(path, format=named[1]).m >= 3


def test_the_advice_on_words_between_the_ends_names_both_keys(tmp_path):
    path = file_of(tmp_path, "arrows.txt", "A -> B\nB -> C\nC -> D\n")
    with pytest.raises(
        mb.InputError, match=r"among 'A', '->', 'B', from 1, as instance.source_column and instance.target"
    ):
        load(path)
    assert load(path, source_column=1, target_column=3).n == 4
