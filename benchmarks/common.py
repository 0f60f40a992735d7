"""What the benchmarks share: timing through the real engine, and tables."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matchbench as mb

ROOT = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-m", "matchbench"]


def timed_run(instance: Any, algorithm: Any, replications: int, **options: Any) -> tuple[float, Any]:
    """Wall seconds of a whole inline run into a new folder, Parquet included, and its summary row."""
    instance.notes = ()
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        settings = {"engine": "inline", "out": out, "report": False, "weighted": instance.weighted} | options
        row = mb.run(instance, algorithm, replications=replications, **settings).iloc[0]
        return time.perf_counter() - start, row


def calibrated(instance: Any, algorithm: Any, seconds: float) -> int:
    """About as many replications as take `seconds`. This also compiles all that they need."""
    count = 2
    while (spent := timed_run(instance, algorithm, count)[1].seconds) < seconds / 10:
        count *= 4
    # The first long run may have compiled and chosen a faster method.
    count = max(int(count * seconds / spent / 2), 2)
    spent = min(timed_run(instance, algorithm, count)[1].seconds for _ in range(2))
    return max(int(count * seconds / spent), 2)


def run_process(arguments: Sequence[object]) -> tuple[float, float, str]:
    """Wall seconds, peak megabytes and output of one process, not counting its children."""
    script = "import atexit, runpy, sys; sys.argv.pop(0)"
    script += "; atexit.register(lambda: print(open('/proc/self/status').read()))"
    start = time.perf_counter()
    launcher = [
        sys.executable,
        "-c",
        f"{script}; runpy.run_module('matchbench', alter_sys=True)",
        "matchbench",
    ]
    text = subprocess.run([*launcher, *map(str, arguments)], capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - start, int(text.split("VmHWM:")[1].split()[0]) / 1024, text


def table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for line in (headers, ["---"] * len(headers), *rows):
        print("| " + " | ".join(map(str, line)) + " |")
    print(flush=True)


def rate(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def target(claim: str, met: bool) -> bool:
    print(f"{'met' if met else 'MISSED'}: {claim}\n", flush=True)
    return met


def main(sections: dict[str, Callable[[Path], Sequence[bool]]]) -> None:
    """Run the sections named on the command line, or all. The exit code is 1 if a target is missed."""
    parser = argparse.ArgumentParser()
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(sections)}")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the public input files")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    results = [met for name in options.sections or sections for met in sections[name](options.data)]
    raise SystemExit(0 if all(results) else 1)
