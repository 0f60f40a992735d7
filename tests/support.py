"""Ways to run the product that several test files share."""

import re
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import psutil
import pytest

import matchbench as mb
from matchbench.algorithms.core.protocol import Streams
from matchbench.algorithms.models.registry import MODELS

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "matchbench"]
PLUGINS = ROOT / "tests" / "plugins.py"
CASES = ROOT / "tests" / "inputs" / "cases"


def play(algorithm, instance, count, seed=0):
    """The referee's outcome and the optimum, with no harness in between."""
    model, streams = MODELS[algorithm.model], Streams.of(seed, instance)
    world = model.world_class(instance)(instance)
    opt = world.optimum(streams.world, 0, count)
    return model.referee(algorithm.settle(model.shown(instance)), world, streams)(0, opt), opt


def assert_mean(values, expected):
    error = values.std() / len(values) ** 0.5
    assert abs(values.mean() - float(expected)) <= 4 * error + 1e-9, (values.mean(), float(expected), error)


def inline(instance, algorithm, **options):
    return mb.run(instance, algorithm, **{"engine": "inline", "report": False} | options)


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)


def launch(*arguments, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def replications(folder):
    return pd.read_parquet(folder / "replications").sort_values(["cell", "replication"], ignore_index=True)


def summary(folder):
    return pd.read_parquet(folder / "summary.parquet")


def assert_same_results(first, second):
    pd.testing.assert_frame_equal(replications(first), replications(second), check_exact=True)
    tables = (
        summary(folder).drop(columns="seconds").sort_values("cell", ignore_index=True) for folder in (first, second)
    )
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def parts(folder):
    return sorted(folder.glob("replications/part-*"))


def wait_for(condition, process=None, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process is None or process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.NoSuchProcess:
        return []


def still_running(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if running(process)]


def highs_is_pinned():
    return f"highspy=={version('highspy')}\n" in (ROOT / "constraints.txt").read_text()


def skip_if_digits_were_not_compared():
    """End a test that used `lines_not_in`, so that it does not pass for a check that was left out."""
    if not highs_is_pinned():
        pytest.skip(f"only the words were compared, not the digits: HiGHS {version('highspy')} is not pinned")


def lines_not_in(wanted, text):
    """Another HiGHS than the pinned one breaks ties otherwise, so there the digits are not compared."""
    is_pinned = highs_is_pinned()

    def plain(line):
        return line.rstrip() if is_pinned else re.sub(r"\d", "0", line.rstrip())

    known = set(map(plain, text.splitlines()))
    return [line for line in wanted.splitlines() if line.strip() and plain(line) not in known]
