"""A search survives the failures of a user's algorithm, and shows how to reproduce them."""

import json
import shlex

import pytest
from support import command

ALGORITHM = """
import time
import matchbench as mb

class Mine(mb.CommitAlgorithm):
    def play(self, game, instance):
        {trouble}
        for edge in range(instance.m):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)
"""
SEARCH = ["search", "algorithm._target_=mine.py:Mine", "vertices=5", "chains=2", "rounds=2", "engine=inline", "out=o"]


def searched(cli, tmp_path, trouble, *keys):
    (tmp_path / "mine.py").write_text(ALGORITHM.format(trouble=trouble))
    return cli(*SEARCH, *keys)


def edges_of(path):
    return len(json.loads(path.read_text())["edges"])


def test_an_exception_loses_no_find_and_the_printed_command_reproduces_it(cli, tmp_path):
    trouble = "assert instance.m % 3 or mb.probe(game, 0), 'in threes'"
    code, text = searched(cli, tmp_path, trouble, "steps=20", "replications=64")
    assert code == 1
    assert "Found:" in text
    assert list(tmp_path.glob("o/found/*.json"))
    assert [edges_of(path) % 3 for path in tmp_path.glob("o/failing/*.json")] == [0]
    assert 'mine.py", line 7, in play' in text
    (again,) = [line for line in text.splitlines() if line.startswith("  matchbench run") and "failing" in line]
    code, text = cli(*shlex.split(again)[1:])
    assert code == 1
    assert "AssertionError: in threes" in text


def test_an_algorithm_that_always_fails_ends_the_search_at_once(cli, tmp_path):
    code, text = searched(cli, tmp_path, "raise KeyError(7)", "steps=20", "replications=64")
    assert code == 1
    assert "no instance could be scored" in text
    assert "round 2" not in text
    assert len(list(tmp_path.glob("o/failing/*.json"))) == 1


def test_the_time_limit_is_for_one_step_and_not_for_a_round(cli, tmp_path):
    keys = ["steps=3", "replications=64", "rounds=1", "chains=1", "keep=1", "engine.time_limit=0.15"]
    code, text = searched(cli, tmp_path, "time.sleep(0.003)", *keys)
    assert code == 0, text


def test_the_instance_that_passes_the_time_limit_is_kept(cli, tmp_path):
    keys = ["steps=20", "replications=64", "engine.time_limit=0.5"]
    code, text = searched(cli, tmp_path, "time.sleep(100 * (instance.m % 3 == 0))", *keys)
    assert code == 1
    assert "passed the time limit of 0.5 s" in text
    assert "replications=64 engine.time_limit=0.5" in text
    assert [edges_of(path) % 3 for path in tmp_path.glob("o/failing/*.json")] == [0]


@pytest.mark.slow
def test_a_crash_of_the_process_costs_neither_the_finds_nor_the_instance(tmp_path):
    trouble = "instance.m % 3 or __import__('os')._exit(9)"
    (tmp_path / "mine.py").write_text(ALGORITHM.format(trouble=trouble))
    keys = ["engine=ray", "engine.retries=1", "rounds=1", "chains=3", "steps=40", "replications=64"]
    result = command(*SEARCH, *keys, cwd=tmp_path)
    assert result.returncode == 1, result.stderr
    assert "Found:" in result.stdout, result.stderr
    assert [edges_of(path) % 3 for path in tmp_path.glob("o/failing/*.json")] == [0]


def test_chains_that_all_pass_the_limit_at_their_start_begin_afresh(cli, tmp_path):
    # The folder for failing instances is made at the end of the first round.
    trouble = "time.sleep(100 * (not __import__('os').path.isdir('o/failing')))"
    code, text = searched(cli, tmp_path, trouble, "steps=3", "replications=64", "engine.time_limit=0.5")
    assert code == 1, text
    assert "Found:" in text
