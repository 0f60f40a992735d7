"""A long step says what it is doing, can be limited and interrupted, and its progress never runs backwards."""

import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from numba.core import event
from support import command, inline, still_running, wait_for

import matchbench as mb
from matchbench.algorithms.core import progress
from matchbench.algorithms.kernels import linear
from matchbench.harness.engine import worker_logs
from matchbench.harness.engine.base import EngineError
from matchbench.harness.terminal import console, interrupts

HARD_MARKET = {
    "population": "uk",
    "arrival_rate": 100,
    "altruist_rate": 0.5,
    "max_cycle": 3,
    "max_chain": 2,
    "p_arc": 0.7,
}


def endless_program():
    """A market split problem of Cornuejols and Dawande, on which branch and bound takes hours."""
    factors = np.random.default_rng(0).integers(100, size=(7, 60))
    program = linear.Program()
    variables = program.variables(factors.sum(axis=0).astype(float), whole=True)
    program.add(program.sums(factors.sum(axis=1) // 2, 7)[:, None], variables, factors)
    return program


@pytest.fixture
def endless_match_run(monkeypatch):
    monkeypatch.setattr("matchbench.algorithms.kidney.match_run.best_in_order", lambda *_: endless_program().solve())


def test_a_market_s_optimum_fails_its_cell_at_the_limit_with_advice():
    markets = {"name": "market", **HARD_MARKET, "arrival_rate": [2, 100]}
    with pytest.warns(RuntimeWarning, match="match_runs on market arrival_rate=100"):
        rows = inline(markets, "match_runs", replications=1, optimum_time_limit=2)
    assert rows.error.isna().tolist() == [True, False]
    assert re.search(
        r"limit of 2 s \(engine.optimum_time_limit\) while finding .*instance.optimum=bound", rows.error[1]
    )


@pytest.mark.parametrize("objective", ["uk", ["score", "three_ways"]])
def test_a_long_match_run_is_reported_and_fails_only_its_cell(objective, endless_match_run, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_REPORT_SECONDS", 0)
    algorithms = [{"name": "programme", "objective": objective}, "omniscient"]
    with pytest.warns(RuntimeWarning, match="optimum_time_limit.*making a match run.*fewer criteria"):
        rows = inline({"name": "uk", "n": 21, "max_cycle": 3}, algorithms, replications=2, optimum_time_limit=1)
    assert rows.replications.tolist() == [0, 2]
    assert "making a match run among 21 pairs and altruists" in capsys.readouterr().err


def test_a_match_run_from_python_takes_a_limit(endless_match_run):
    with pytest.raises(EngineError, match=r"limit of 0\.3 s"):
        mb.match_run("uk", n=22, max_cycle=3, optimum_time_limit=0.3)


def test_an_interruption_neither_waits_for_the_solver_nor_leaves_it_running():
    program = endless_program().assembled()
    solver = program.solver(np.arange(len(program.value)))
    solver.setOptionValue("time_limit", 120.0)
    before = set(threading.enumerate())
    # A shell makes its background jobs ignore this signal.
    with interrupts.handled_by(signal.default_int_handler, (signal.SIGINT,)):
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            linear.run_to_optimum(solver)
    wait_for(lambda: set(threading.enumerate()) <= before)
    assert solver.getRunTime() < 120


def test_time_spent_compiling_counts_for_no_limit():
    with progress.report_status_to(print, optimum_limit=0.5):
        with progress.described("solving", is_optimum=True), event.trigger_event("numba:compiler_lock"):
            time.sleep(0.6)
        with pytest.raises(progress.TimeLimit, match="while solving"), progress.described("solving", is_optimum=True):
            time.sleep(0.6)


def test_a_slow_algorithm_is_named_while_it_plays(monkeypatch, capsys):
    class Slow(mb.CommitAlgorithm):
        def play(self, *_):
            time.sleep(0.8)

    monkeypatch.setattr(progress, "FIRST_REPORT_SECONDS", 0.3)
    inline("path", Slow, replications=1)
    assert re.search(r"playing Slow on path, after \d s; .*engine.time_limit", capsys.readouterr().err)


@pytest.mark.parametrize(
    "work",
    [
        lambda: inline("complete", ["sampling", "omniscient"], p_edge=0.2, precision=0.002),
        lambda: mb.compare("sampling", "complete", p_edge=0.2, replications=64, engine="inline", quiet=True),
        lambda: mb.plan({"name": "gnp", "n": 30}, [1, 2], p_edge=0.5, effort=0.05, replications=64, engine="inline"),
    ],
)
def test_progress_never_runs_backwards_under_one_label(work, monkeypatch, capsys):
    monkeypatch.setattr(console, "_FIRST_LINE", 0)
    monkeypatch.setattr(console, "_NEXT_LINE", 0)
    work()
    shares = {}
    for label, share in re.findall(r"(?m)^(.+): (\d+)%", capsys.readouterr().err):
        shares.setdefault(label, []).append(int(share))
    assert shares
    for seen in shares.values():
        assert all(earlier <= later for earlier, later in itertools.pairwise(seen))
        assert seen[-1] == 100


def test_a_run_to_a_precision_is_not_shown_as_done_before_it_is(monkeypatch, capsys):
    monkeypatch.setattr(console, "_FIRST_LINE", 0)
    monkeypatch.setattr(console, "_NEXT_LINE", 0)
    rows = inline("complete", "sampling", p_edge=0.2, precision=0.002)
    done = [line for line in capsys.readouterr().err.splitlines() if "100%" in line]
    assert done == [f"replications: 100% of the cells, after {rows.replications[0]:,} replications"]


def test_the_last_lines_name_a_failed_cell_s_parameters(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import dataclass\nimport matchbench as mb\n\n@dataclass\nclass Mine(mb.CommitAlgorithm):\n"
        "    k: int = 0\n    def play(self, *_):\n        assert self.k != 2\n"
    )
    grid = ["instance=path", "instance.n=[3,4]", "algorithm._target_=mine.py:Mine", "algorithm.k=[1,2]"]
    code, text = cli("run", *grid, "engine=inline", "replications=2", "report=false")
    assert code == 1
    assert re.findall(r"failed: (.*?):", text) == ["Mine k=2 on path n=3", "Mine k=2 on path n=4"]


def test_a_compiling_process_ends_with_a_run_that_is_killed():
    script = (
        "import functools, time\nfrom matchbench.harness.engine import rehearsal\n"
        "print(rehearsal._launch([functools.partial(time.sleep, 100)]).pid, flush=True)\ntime.sleep(100)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as run:
        compiling = psutil.Process(int(run.stdout.readline()))
        run.kill()
    wait_for(lambda: not still_running([compiling]), seconds=60)


@pytest.mark.slow
def test_a_worker_neither_fills_the_disk_by_printing_nor_needs_a_folder_for_its_remarks(tmp_path):
    (tmp_path / "loud.py").write_text(
        f"""
import glob, os, time
import matchbench as mb

class Loud(mb.CommitAlgorithm):
    def play(self, *_):
        for descriptor in (1, 2):
            os.write(descriptor, b"x" * {4 * worker_logs.MAX_BYTES})
        time.sleep(2)
        assert os.fstat(1).st_size + os.fstat(2).st_size < {worker_logs.MAX_BYTES}
        assert not glob.glob("matchbench-*")
"""
    )
    run = ["run", "instance=path", "algorithm._target_=loud.py:Loud", "replications=1", "report=false"]
    result = command(*run, cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_a_worker_holds_an_optimum_to_its_limit(tmp_path):
    keys = [f"instance.{key}={value}" for key, value in HARD_MARKET.items()]
    engine = ["engine=ray", "engine.optimum_time_limit=8"]
    result = command("run", "instance=market", *keys, "algorithm=match_runs", "replications=1", *engine, cwd=tmp_path)
    assert result.returncode == 1
    assert re.search(r"(?m)^finding the optimum of market: .*, after \d+ s; instance.optimum=bound", result.stderr)
    assert "failed: match_runs on market: it passed the time limit of 8 s" in result.stderr
