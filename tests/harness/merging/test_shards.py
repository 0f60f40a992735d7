"""Merged shards are the unsplit run, and each has about an equal part of the work."""

import json
import shutil
from collections import Counter

import pandas as pd
import pytest
from support import PLUGINS, ROOT, assert_same_results, contents, replications, summary

from matchbench.harness.grid import outline
from matchbench.harness.grid.shards import Shard
from matchbench.harness.instances.building.points import Point

GNP = "instance=gnp", "instance.n=10", "instance.p_edge=0.5"
RUNS = {
    "random plans": (*GNP, "algorithm=[sampling,random_k]", "replications=1001"),
    "many graphs": (*GNP, "instance.seed=[range(0,7)]", "instance.density=[0.3,0.6]", "algorithm=ranking"),
    "a family": (*GNP, "instance.draws=7", "algorithm=[sampling,ranking]", "replications=700"),
    "a precision": (*GNP, "instance.seed=[1,2,3,4]", "algorithm=ranking", "precision=0.003", "replications=50000"),
    "a market": ("instance=market", "instance.horizon=20", "algorithm=[market_greedy,market_patient]"),
    "a file": ("instance=file", f"instance.path={ROOT / 'examples/pool.csv'}", "algorithm=sampling"),
    "a user's algorithm": (*GNP, f"algorithm._target_={PLUGINS}:Troubled"),
    "an expectation": (*GNP, "instance.seed=[1,2]", "algorithm=ranking", "expect.at_least=0.5"),
    "a bound": (*GNP, "algorithm=ranking", "bound=true"),
    "equal graphs": ("instance=complete", "instance.p_edge=0.5", "instance.seed=[1,2,3]", "algorithm=ranking"),
    "fewer replications than shards": (*GNP, "algorithm=ranking", "replications=2"),
}


def run(cli, keys, *more):
    code, printed = cli("run", "replications=200", *keys, "engine=inline", "report=false", *more)
    assert code == 0, printed
    return printed


def run_shards(cli, keys, count, *more):
    for number in range(count):
        run(cli, keys, f"shard={number}/{count}", f"out=shards/{number}", *more)


@pytest.mark.parametrize("keys", RUNS.values(), ids=RUNS)
def test_merged_shards_equal_the_unsplit_run(cli, tmp_path, keys):
    run(cli, keys, "out=whole")
    run_shards(cli, keys, 3)
    code, printed = cli("merge", "merged", "shards/2", "shards/0", "shards/1", "report=false")
    assert code == 0, printed
    assert "gap" not in printed
    whole, merged = tmp_path / "whole", tmp_path / "merged"
    assert_same_results(whole, merged)
    assert summary(merged).cell.tolist() == summary(whole).cell.tolist()
    assert sum(summary(shard).replications.sum() for shard in tmp_path.glob("shards/*")) == len(replications(whole))
    if (whole / "draws.parquet").exists():
        tables = (
            pd.read_parquet(x / "draws.parquet").drop(columns="seconds", errors="ignore") for x in (whole, merged)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("name", ["random plans", "a family", "a market"])
def test_shards_without_rows_give_the_same_estimates(cli, tmp_path, name):
    run(cli, RUNS[name], "out=whole")
    run_shards(cli, RUNS[name], 4, "store=summary")
    assert cli("merge", "merged", "shards/*", "report=false")[0] == 0
    tables = (summary(tmp_path / folder).drop(columns="seconds") for folder in ("whole", "merged"))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("name", ["random plans", "a family"])
def test_a_missing_shard_is_named_and_the_advice_fills_its_gap(cli, tmp_path, name):
    run(cli, RUNS[name], "out=whole")
    run_shards(cli, RUNS[name], 3)
    code, printed = cli("merge", "merged", "shards/0", "shards/2", "report=false")
    assert code == 0
    assert "shard 1 of 3 is missing" in printed
    assert "sampling on gnp lacks" in printed
    assert set(summary(tmp_path / "merged").note) == {"unfinished"}
    run(cli, RUNS[name], "out=merged")
    assert_same_results(tmp_path / "whole", tmp_path / "merged")


def test_the_status_and_the_report_of_a_merge_show_what_it_lacks_until_a_run_fills_that(cli, tmp_path):
    keys = *GNP, "algorithm=ranking", "instance.draws=12"
    run_shards(cli, keys, 3)
    shutil.rmtree(tmp_path / "shards/1")
    (tmp_path / "shards/1").mkdir()
    assert cli("merge", "merged", "shards/*")[0] == 0
    for options in ((), ("--all-rows",)):
        printed = cli("status", "merged", *options)[1]
        wanted = "but has gaps", "8 done and 0 failed, of 12", "shard 1 of 3 is missing", "shards/1 holds no run"
        assert [words for words in wanted if words not in printed] == []
        assert "100%" not in printed
    assert "shard 1 of 3 is missing" in (tmp_path / "merged/report.html").read_text()
    run(cli, keys, "out=merged")
    assert json.loads(cli("status", "merged", "--json")[1])["gaps"] == []


def test_a_shard_says_that_it_is_one_and_gives_no_verdict(cli, tmp_path):
    printed = run(cli, (*GNP, "algorithm=ranking", "expect.at_most=0.1"), "shard=1/2", "out=half")
    assert "shard 1/2 only" in printed
    assert replications(tmp_path / "half").replication.tolist() in (list(range(100)), list(range(100, 200)))
    assert json.loads(cli("status", "half", "--json")[1])["replications_wanted"] == 100


@pytest.mark.parametrize("shard", ["3/3", "-1/3", "1/0", "1", "a/b", "1/2/3"])
def test_a_shard_that_there_cannot_be_is_refused(cli, tmp_path, shard):
    code, printed = cli("run", *GNP, "algorithm=ranking", f"shard={shard}", "out=nowhere")
    assert code == 2
    assert "shard" in printed
    assert not (tmp_path / "nowhere").exists()


def shares(count, settings, seeds, draws, units):
    """Each shard's units, as (setting, seed, draw, unit)."""
    points = [Point({}, draws, 0, setting, seed, seeds) for setting in range(settings) for seed in range(seeds)]
    for number in range(count):
        shard = Shard(number, count)
        yield [
            (point.setting, point.seed_number, draw, unit)
            for point in points
            for draw in range(draws)
            for unit in shard.share(point.setting, point, draw, units)
        ]


@pytest.mark.parametrize("count", [1, 2, 7, 40])
@pytest.mark.parametrize("seeds, draws, units", [(1, 1, 1), (1, 1, 100), (9, 1, 10), (2, 5, 3), (50, 1, 1)])
def test_every_unit_has_one_shard_and_every_shard_its_part_of_each_setting(count, seeds, draws, units):
    settings = 2 * count
    found = list(shares(count, settings, seeds, draws, units))
    everything = [unit for own in found for unit in own]
    assert len(everything) == len(set(everything)) == settings * seeds * draws * units
    assert len(set(map(len, found))) == 1
    for own in found:
        assert max(Counter(setting for setting, *_ in own).values()) <= -(-seeds * draws * units // count)


OWN_CODE = """
import networkx as nx
import matchbench as mb

def graph(seed=0):
    return nx.gnp_random_graph(8, 0.4, seed=seed)

def worth(candidate):
    return +len(candidate.cpra)

class Some(mb.CommitAlgorithm):
    def play(self, game, instance):
        for edge in range(instance.m):
            if mb.coin(game) < 0.3 and mb.can_probe(game, edge):
                mb.probe(game, edge)
"""
OWN_GRAPHS = "instance._target_=graphs.py:graph", "instance.p_edge=0.5", "algorithm=ranking"
OWN_ALGORITHM = *GNP, "algorithm._target_=rule.py:Some"
POOL = "instance=file", "instance.path=pool.csv", "instance.p_edge=0.5", "algorithm=ranking"
PROGRAMME = "instance=uk", "instance.n=60", "algorithm=programme", "algorithm.objective=[rule.py:worth,transplants]"
UNNAMED = "the order of their keys, or a library or function that they use"
CHANGES = {
    "a criterion": ((*PROGRAMME, "instance.max_cycle=3"), ("rule.py", "+len", "-len"), (), UNNAMED),
    "a generator": (OWN_GRAPHS, ("graphs.py", "0.4", "0.95"), (), "the graphs of graph"),
    "an algorithm": (OWN_ALGORITHM, ("rule.py", "0.3", "0.95"), (), "the code or the keys of Some"),
    "a file": (POOL, ("pool.csv", "c,d", "c,d\nd,a"), (), "the graphs of pool.csv"),
    "a file's key": (POOL, None, ("instance.p_edge=0.6",), "the graphs of pool.csv"),
    "a generator's key": ((*GNP, "algorithm=ranking"), None, ("instance.n=11",), "instance.n of gnp"),
    "an algorithm's key": ((*GNP, "algorithm=random_k"), None, ("algorithm.k=7",), "the code or the keys of random_k"),
    "the seed": ((*GNP, "algorithm=ranking"), None, ("seed=5",), "seed"),
}


@pytest.mark.parametrize("keys, edit, more, difference", CHANGES.values(), ids=CHANGES)
def test_shards_that_differ_make_no_whole_run_until_one_is_run_again(cli, tmp_path, keys, edit, more, difference):
    """Each shard has whole graphs of its own here, so no cell shows that anything is amiss."""
    for name in ("graphs.py", "rule.py"):
        (tmp_path / name).write_text(OWN_CODE)
    (tmp_path / "pool.csv").write_text("u,v\na,b\nb,c\nc,d\n")
    keys = *keys, "instance.seed=[1,2,3,4]"
    run(cli, keys, "shard=0/2", "out=a")
    if edit:
        name, old, new = edit
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    run(cli, keys, *more, "shard=1/2", "out=b")
    printed = cli("merge", "mixed", "a", "b", "report=false")[1]
    assert f"gap: a and b hold shards of different runs, which differ in {difference}. " in printed
    assert "but has gaps" in cli("status", "mixed")[1]
    assert f"differ in {difference}. " in cli("merge", "again", "mixed", "report=false")[1]
    run(cli, keys, *more, "shard=0/2", "out=a")
    assert "gap" not in cli("merge", "merged", "a", "b", "report=false")[1]


def test_shards_whose_graphs_other_libraries_made_are_different_runs(cli, monkeypatch):
    keys = *GNP, "instance.seed=[1,2]", "algorithm=ranking"
    run(cli, keys, "shard=0/2", "out=a")
    monkeypatch.setattr(outline, "generators_version", lambda: "another")
    run(cli, keys, "shard=1/2", "out=b")
    assert "differ in the version of matchbench, NumPy or NetworkX" in cli("merge", "m", "a", "b", "report=false")[1]


def test_a_shard_is_refused_the_folder_of_another(cli, tmp_path):
    keys = *GNP, "algorithm=ranking"
    run(cli, keys, "shard=0/2", "out=same")
    before = contents(tmp_path / "same")
    code, printed = cli("run", *keys, "shard=1/2", "out=same")
    assert code == 2
    assert "same holds shard 0/2; give shard 1/2 an out of its own" in printed
    assert contents(tmp_path / "same") == before
    run(cli, keys, "shard=0/2", "out=same")
    run(cli, keys, "out=same")
