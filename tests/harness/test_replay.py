"""What a user is told when their algorithm fails, and that the advice repeats the failure."""

import os
import re
import shlex

import networkx as nx
import pandas as pd
import pytest
from support import command, inline

import matchbench as mb

MINE = """
from dataclasses import dataclass
import numba
import matchbench as mb

@dataclass
class Mine(mb.CommitAlgorithm):
    rarity: float = 0.0

    def play(self, game, instance):
        toss = mb.coin(game)
        if toss < self.rarity:
            raise ValueError(f"tossed {toss} on {instance.u.tolist()}")

class Compiled(mb.CommitAlgorithm):
    def prepare(self, instance):
        return instance.m

    @staticmethod
    @numba.njit
    def play(game, m):
        if mb.coin(game) < 0.01:
            mb.probe(game, m)
"""


class Unlucky(mb.CommitAlgorithm):
    def play(self, game, instance):
        if mb.coin(game) < 0.01:
            raise ValueError(mb.coin(game))
        mb.probe(game, 0)


class UnluckyPlan(mb.PlanAlgorithm):
    def plan(self, instance, rng):
        if rng.random() < 0.01:
            raise ValueError(rng.random())
        return [0]


class Unprepared(Unlucky):
    def prepare(self, instance):
        raise ValueError(0.5)


def advice_in(text):
    return re.search(r"alone, in one process:\n  (.*)", text)[1]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("algorithm", [Unlucky, UnluckyPlan, Unprepared])
@pytest.mark.parametrize("instance", [{"name": "gnp", "n": [9], "draws": 3}, nx.petersen_graph()])
def test_the_advised_call_raises_the_same_error(capsys, algorithm, instance):
    inline(instance, algorithm, p_edge=0.4, seed=5)
    told = capsys.readouterr().err
    assert told.count("Traceback") == 1
    assert re.findall(r'File "(.*)"', told) == [__file__]
    with pytest.raises(ValueError, match=re.search(r"\nValueError: (.*)", told)[1]):
        eval(advice_in(told), globals() | {"your_instance": instance})


def test_the_replication_named_is_the_first_that_fails():
    with pytest.warns(RuntimeWarning, match="in replication"):
        error = inline("path", Unlucky).error[0]
    failing = int(error.rpartition("in replication ")[2])
    assert failing > 16
    assert inline("path", Unlucky, replications=failing).error.isna().all()


@pytest.mark.parametrize("algorithm", ["sampling", "ranking"])
def test_a_replay_gives_the_run_s_own_row_and_stores_nothing(tmp_path, algorithm):
    inline("corona", algorithm, p_edge=0.4, seed=3, replications=50, out=tmp_path / "run")
    stored = pd.read_parquet(tmp_path / "run/replications").set_index("replication")
    for number in (0, 37):
        row = mb.run("corona", algorithm, p_edge=0.4, seed=3, replay=number, out=tmp_path / "replay").iloc[0]
        assert row[["alg", "opt", "queries"]].tolist() == stored.loc[number, ["alg", "opt", "queries"]].tolist()
    assert not (tmp_path / "replay").exists()
    with pytest.raises(mb.InputError, match="replay must be from 0"):
        mb.run("corona", algorithm, replay=-1)


@pytest.mark.parametrize(
    "words",
    [
        "run instance=gnp instance.n=[7,9] instance.p_edge=0.5 algorithm.rarity=[0,0.01] seed=4 engine=inline",
        pytest.param("compare algorithm.rarity=0.01 cache=false", marks=pytest.mark.slow),
    ],
)
def test_the_advised_command_fails_in_the_same_way(tmp_path, words):
    (tmp_path / "my file.py").write_text(MINE)
    failed = command(*words.split(), "algorithm._target_=my file.py:Mine", "report=false", cwd=tmp_path)
    assert failed.returncode == 1
    assert failed.stderr.count("Traceback") == 1
    assert "matchbench/" not in failed.stderr
    replayed = command(*shlex.split(advice_in(failed.stderr))[1:], cwd=tmp_path)
    assert replayed.returncode == 1
    assert re.search(r"Traceback.*?ValueError: [^\n]*", failed.stderr, re.DOTALL)[0] in replayed.stderr


@pytest.mark.slow
def test_compiled_code_gets_its_traceback_as_advised(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    failed = command("run", "instance=path", "algorithm._target_=mine.py:Compiled", "engine=inline", cwd=tmp_path)
    assert "NUMBA_DISABLE_JIT=1" in failed.stderr
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    replayed = command(*shlex.split(advice_in(failed.stderr))[1:], cwd=tmp_path, env=environment)
    assert re.search(r"mb.probe\(game, m\)\nIllegalMove: there is no edge", replayed.stderr)
