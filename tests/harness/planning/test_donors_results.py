"""`plan` where a pair has several donors for one patient, and the results that say which was tested."""

import pandas as pd
import pytest
from support import ROOT

import matchbench as mb
from matchbench.harness.instances.readers.reading import Reading
from matchbench.harness.planning.results import after_results

POOLS = ROOT / "tests/inputs/pools"
ARCS = {"p_arc": 0.5, "max_cycle": 2, "engine": "inline", "replications": 2000}


def test_two_donors_have_two_chances():
    tests, scores = mb.plan(POOLS / "two_donors.json", 2, **ARCS)
    assert (scores.opt_mean[0], scores.alg_mean[0], scores.upper_bound[0]) == (0.75, 0.75, 0.75)
    assert tests.donor.tolist() == ["a1", "a2", "b"]
    assert pd.DataFrame(tests.attrs["pairs"]).chance_if_all_tested.tolist() == pytest.approx([0.375] * 2, abs=0.015)
    assert mb.plan(POOLS / "two_donors.json", 1, **ARCS)[1].upper_bound[0] == 0.5


def test_a_better_donor_is_worth_a_test_after_another_has_passed():
    results = POOLS / "two_donors_passed.csv"
    tests, scores = mb.plan(POOLS / "two_donors_scored.json", 2, weighted=True, results=results, **ARCS)
    assert (tests.donor.tolist(), scores.alg_mean[0], scores.upper_bound[0]) == (["a1"], 51.5, 51.5)
    assert [row["donor"] for row in tests.attrs["exchange"]] == ["a2", "b"]


def test_a_swap_that_another_donor_can_make_is_planned_again():
    results = POOLS / "two_donors_failed.csv"
    tests, scores = mb.plan(POOLS / "two_donors.json", 2, p_edge=0.25, results=results, engine="inline")
    assert (len(tests), scores.alg_mean[0]) == (1, 0.25)


def after(folder, rows, pool_rows="", **keys):
    """Pair 1 has the donors a1 and a2 for patient 2, whose donor b suits patient 1."""
    (folder / "a.csv").write_text("pair,patient,id,score,p\n1,2,a2,1,0.25\n1,2,a1,100,0.5\n2,1,b,10,0.5\n" + pool_rows)
    (folder / "r.csv").write_text("\n".join(["source,target,donor,passed", *rows.split()]))
    pool = mb.load_instance(folder / "a.csv", donor_column="id", weighted=True, **keys)
    return after_results(pool, [str(folder / "r.csv")], Reading())


@pytest.mark.parametrize(
    ("rows", "chance", "weight", "note"),
    [
        ("1,2,a1,no", 0.125, 11, "still possible, through a2"),
        ("2,1,a1,no", 0.125, 11, "through a2"),
        ("1,2,a2,no", 0.25, 110, ""),
        ("1,2,a1,no 2,1,b,yes", 0.125, 11, "through a2"),
        ("1,2,a1,no 1,2,a2,yes", 1, 11, ""),
        ("1,2,a1,no 1,2,,yes", 1, 11, ""),
        ("1,2,a1,yes 1,2,a2,yes", 1, 110, ""),
        ("1,2,,yes", 1, 110, ""),
        ("1,2,a1,no 1,2,a2,no", 0, 110, ""),
        ("1,2,a1,yes 2,1,b,no", 0, 110, ""),
        ("1,2,,no", 0, 110, "is gone, but has other donors"),
    ],
)
def test_what_results_leave_of_a_swap(rows, chance, weight, note, tmp_path):
    swaps, passed = after(tmp_path, rows)
    assert (swaps.p_edge[0], swaps.weight[0], bool(passed)) == (chance, weight, chance == 1)
    assert note in str(swaps.notes)


def test_a_failed_swap_stays_if_both_pairs_have_another_donor(tmp_path):
    swaps, _ = after(tmp_path, "1,2,,no", "2,1,b2,3,0.5\n")
    assert (swaps.p_edge[0], swaps.weight[0]) == (0.125, 4)
    with pytest.raises(mb.InputError, match="line 2: this swap has no donor 'c'"):
        after(tmp_path, "1,2,c,no")


def test_rows_of_arcs_without_a_donor_or_a_pair(tmp_path):
    pool, passed = after(tmp_path, "1,2,,no ,1,2,yes", ",1,2,1,0.5\n", max_chain=1)
    assert (pool.p_edge.tolist(), passed) == ([0.25, 0, 0.5, 1], [3])
    assert "taken to be about the one with the best score" in str(pool.notes)
