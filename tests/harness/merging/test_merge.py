"""Joining folders that are not simply the shards of one run."""

import json
import shutil

import pandas as pd
import pytest
from support import ROOT, assert_same_results, contents, inline, replications, summary

import matchbench as mb

GNP = {"name": "gnp", "n": 10, "p_edge": 0.5}
FICKLE = """
import os
import matchbench as mb

class Fickle(mb.CommitAlgorithm):
    code_version = "1"

    def play(self, game, instance):
        if os.environ["MOOD"] == "broken":
            raise ValueError("no good")
        for edge in range(instance.m if os.environ["MOOD"] == "keen" else 1):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)
"""


@pytest.fixture
def fickle(cli, tmp_path, monkeypatch):
    """Runs an algorithm whose results depend on an environment variable, which the cell's name does not cover."""
    (tmp_path / "fickle.py").write_text(FICKLE)

    def run(mood, out, *keys):
        monkeypatch.setenv("MOOD", mood)
        grid = "instance=complete", "instance.p_edge=0.5", "algorithm._target_=fickle.py:Fickle", "replications=50"
        cli("run", *grid, "engine=inline", "report=false", f"out={out}", *keys)

    return run


@pytest.mark.parametrize("algorithm", ["ranking", "sampling"])
def test_overlaps_count_once_however_they_are_cut(tmp_path, algorithm):
    inline(GNP, algorithm, replications=900, out=tmp_path / "whole")
    cuts = {"a": (300, None), "b": (900, "1/2"), "c": (900, "0/2"), "d": (700, "1/3"), "e": (300, None)}
    for name, (count, shard) in cuts.items():
        inline(GNP, algorithm, replications=count, shard=shard, out=tmp_path / "parts" / name)
    before = contents(tmp_path / "parts")
    with pytest.warns(RuntimeWarning, match="of 3 are missing"):
        mb.merge(tmp_path / "merged", tmp_path / "parts/*", report=False)
    assert_same_results(tmp_path / "whole", tmp_path / "merged")
    assert contents(tmp_path / "parts") == before


def test_a_range_that_lies_across_another_is_cut(tmp_path):
    inline(GNP, "sampling", replications=1000, out=tmp_path / "whole")
    inline(GNP, "sampling", replications=777, out=tmp_path / "first")
    for number in range(2):
        inline(GNP, "sampling", replications=1000, shard=f"{number}/2", out=tmp_path / f"half{number}")
    (later,) = [x for x in tmp_path.glob("half*") if replications(x).replication.min() == 500]
    with pytest.warns(RuntimeWarning, match="of 2 is missing"):
        mb.merge(tmp_path / "merged", [tmp_path / "first", later], report=False)
    assert_same_results(tmp_path / "whole", tmp_path / "merged")


def test_other_grids_are_joined_without_the_code_or_the_input(cli, fickle, tmp_path):
    shutil.copy(ROOT / "examples/pool.csv", tmp_path)
    pool = inline(tmp_path / "pool.csv", "sampling", replications=60, out="pool")
    fickle("keen", "own")
    (tmp_path / "pool.csv").unlink()
    (tmp_path / "fickle.py").unlink()
    code, printed = cli("merge", "merged", "pool", "own")
    assert code == 0, printed
    assert "gap" not in printed
    assert summary(tmp_path / "merged").ratio.tolist() == [pool.ratio[0], summary(tmp_path / "own").ratio[0]]
    assert "Fickle" in (tmp_path / "merged/report.html").read_text()


@pytest.mark.parametrize("stores", [("replications",) * 2, ("summary",) * 2, ("replications", "summary")])
def test_a_disagreement_names_the_cell_and_nothing_is_written(cli, fickle, tmp_path, stores):
    fickle("keen", "a", f"store={stores[0]}")
    fickle("idle", "b", f"store={stores[1]}")
    code, printed = cli("merge", "merged", "a", "b")
    assert code == 2
    assert f"Fickle on complete (cell {summary(tmp_path / 'a').cell[0]}): a and b disagree" in printed
    assert not (tmp_path / "merged").exists()


@pytest.mark.parametrize("keys", [(), ("instance=gnp", "instance.draws=6"), ("store=summary",)])
def test_shards_that_read_different_files_are_refused_and_merge_once_one_is_run_again(cli, fickle, tmp_path, keys):
    fickle("keen", "whole", *keys)
    fickle("idle", "shards/0", "shard=0/2", *keys)
    fickle("keen", "shards/1", "shard=1/2", *keys)
    code, printed = cli("merge", "merged", "shards/*", "report=false")
    assert code == 2
    assert "shards/0 and shards/1 disagree" in printed
    assert "Fickle on" in printed
    fickle("keen", "shards/0", "shard=0/2", *keys)
    assert cli("merge", "merged", "shards/*", "report=false")[0] == 0
    tables = (summary(tmp_path / folder).drop(columns="seconds") for folder in ("whole", "merged"))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_results_that_a_source_has_discarded_are_no_disagreement(cli, fickle, tmp_path):
    for mood, out in (("idle", "a"), ("keen", "a"), ("keen", "b")):
        fickle(mood, out)
    assert cli("merge", "merged", "a", "b", "report=false")[0] == 0
    assert_same_results(tmp_path / "b", tmp_path / "merged")
    fickle("idle", "merged")
    code, printed = cli("merge", "merged", "b", "report=false")
    assert code == 2
    assert "name a new folder" in printed


def test_what_failed_in_one_source_and_was_computed_in_another_is_whole(cli, fickle, tmp_path):
    fickle("broken", "a")
    code, printed = cli("merge", "alone", "a", "report=false")
    assert code == 1
    assert "no good" in printed
    fickle("keen", "b")
    assert cli("merge", "both", "a", "b", "report=false")[0] == 0
    assert_same_results(tmp_path / "b", tmp_path / "both")


def test_other_code_under_the_same_words_keeps_its_own_row(cli, fickle, tmp_path):
    fickle("keen", "a")
    (tmp_path / "fickle.py").write_text(FICKLE.replace('"1"', '"2"'))
    fickle("idle", "b")
    code, printed = cli("merge", "merged", "a", "b", "report=false")
    assert code == 0
    assert "in several versions" in printed
    assert summary(tmp_path / "merged").replications.tolist() == [50, 50]


def test_an_earlier_merge_takes_more_but_a_run_s_own_folder_does_not(cli, tmp_path):
    for count in (100, 300):
        inline(GNP, "ranking", replications=count, out=str(count))
    before = contents(tmp_path / "100")
    code, printed = cli("merge", "100", "300")
    assert code == 2
    assert "a run's own folder" in printed
    assert contents(tmp_path / "100") == before
    for source in ("100", "300", "300"):
        assert cli("merge", "merged", source, "report=false")[0] == 0
    assert_same_results(tmp_path / "300", tmp_path / "merged")


def test_a_damaged_part_is_left_where_it_is_and_becomes_a_gap(cli, tmp_path):
    inline(GNP, "ranking", replications=100, out="a")
    (part,) = (tmp_path / "a/replications").iterdir()
    part.write_bytes(part.read_bytes()[:-9])
    code, printed = cli("merge", "merged", "a", "report=false")
    assert code == 0
    assert "damaged" in printed
    assert "lacks replications 0 to 99" in printed
    assert part.exists()


def expecting(cli, out, *keys):
    grid = "instance=gnp", "instance.n=10", "instance.p_edge=0.5", "algorithm=ranking", "replications=400"
    return cli("run", *grid, "engine=inline", "report=false", f"out={out}", *keys)[0]


@pytest.mark.parametrize(
    "strict, loose",
    [
        ("expect.at_least=0.999", "expect.at_least=0.5"),
        ("expect.at_most=0.5", "expect.at_most=1"),
        ("expect.near=0.5", "expect.tolerance=0.5"),
    ],
)
def test_a_violated_expectation_stays_so_in_either_order(cli, strict, loose):
    assert expecting(cli, "strict", strict) == 1
    assert expecting(cli, "loose", loose) == 0
    assert cli("merge", "one", "strict", "loose", "report=false")[0] == 1
    assert cli("merge", "other", "loose", "strict", "report=false")[0] == 1


@pytest.mark.parametrize(
    "first, second", [("expect.near=0.9", "expect.near=0.5"), ("expect.at_most=0.5", "expect.at_least=0.6")]
)
def test_expectations_that_contradict_are_refused_until_one_is_changed(cli, tmp_path, first, second):
    expecting(cli, "a", first)
    expecting(cli, "b", second)
    code, printed = cli("merge", "merged", "a", "b", "report=false")
    assert code == 2
    assert "expect different ratios" in printed
    assert not (tmp_path / "merged").exists()
    expecting(cli, "b", first)
    cli("merge", "merged", "a", "b", "report=false")
    assert_same_results(tmp_path / "a", tmp_path / "merged")


def test_the_finer_precision_is_asked_for_in_either_order(cli, tmp_path):
    expecting(cli, "coarse", "precision=0.5")
    expecting(cli, "fine", "precision=0.0001")
    cli("merge", "merged", "coarse", "fine", "report=false")
    assert_same_results(tmp_path / "fine", tmp_path / "merged")


@pytest.mark.parametrize("instance", [GNP | {"seed": [0, 1]}, GNP | {"draws": 2}])
def test_a_source_that_has_lost_its_descriptions_is_known_by_its_cells_names(cli, tmp_path, instance):
    inline(instance, "sampling", replications=300, out="whole")
    for number in range(3):
        inline(instance, "sampling", replications=300, shard=f"{number}/3", out=f"shards/{number}")
    (tmp_path / "shards/0/cells.json").unlink()
    (tmp_path / "shards/0/.cells-copy.json").unlink()
    printed = cli("merge", "merged", "shards/*", "report=false")[1]
    assert "shards/0 has lost the descriptions" in printed
    assert_same_results(tmp_path / "whole", tmp_path / "merged")
    cli("merge", "overlapping", "shards/0", "whole", "report=false")
    assert_same_results(tmp_path / "whole", tmp_path / "overlapping")


@pytest.mark.parametrize("count, is_said", [(150, True), (100, False)])
def test_rows_that_give_way_to_sums_are_mentioned(cli, tmp_path, count, is_said):
    inline(GNP, "ranking", replications=100, out="rows")
    inline(GNP, "ranking", replications=count, store="summary", out="sums")
    printed = cli("merge", "merged", "rows", "sums", "report=false")[1]
    assert ("merged only as sums" in printed) == is_said
    assert (tmp_path / "merged/replications").exists() != is_said


@pytest.mark.parametrize(
    "words, said",
    [(["m", "nowhere"], "no folder nowhere"), (["m", "x*"], "no folder matches"), (["a/m", "a"], "lies within")],
)
def test_bad_folders_are_refused(cli, tmp_path, words, said):
    inline(GNP, "ranking", replications=9, out="a")
    code, printed = cli("merge", *words)
    assert code == 2
    assert said in printed
    assert not (tmp_path / words[0]).exists()


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_folder_of_every_format_is_merged_whole(cli, tmp_path, version):
    sources = [path.parent for path in (ROOT / f"tests/format_{version}").rglob("manifest.json")]
    assert sources
    for number, source in enumerate(sources):
        copy = shutil.copytree(source, tmp_path / f"copy{number}")
        merged = tmp_path / f"merged{number}"
        cli("merge", merged, source, copy, "report=false")
        if (source / "replications").exists():
            pd.testing.assert_frame_equal(replications(merged), replications(source))
        if (source / "summary.parquet").exists():
            columns = ["cell", "replications", "ratio"]
            pd.testing.assert_frame_equal(summary(merged)[columns], summary(source)[columns])
        codes = [entry["code"] for entry in json.loads((merged / "manifest.json").read_text())["merged_from"]]
        assert codes == [json.loads((source / "manifest.json").read_text()).get("code")]


def test_stored_shards_still_merge_into_their_unsplit_run(cli, tmp_path):
    stored = ROOT / "tests/format_4_shards"
    assert "shard 1 of 2 is missing" in cli("merge", "half", stored / "0", "report=false")[1]
    code, printed = cli("merge", "merged", stored / "0", stored / "1", "report=false")
    assert code == 0, printed
    assert "gap" not in printed
    pd.testing.assert_frame_equal(replications(tmp_path / "merged"), replications(stored / "unsplit"))
    columns = ["cell", "replications", "ratio", "ratio_low", "ratio_high"]
    pd.testing.assert_frame_equal(summary(tmp_path / "merged")[columns], summary(stored / "unsplit")[columns])
    status = mb.status(stored / "0")
    assert [status[key] for key in ("state", "cells_done", "replications")] == ["finished", 4, 60]
