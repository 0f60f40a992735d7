"""Run the same thing under an earlier release and under the working tree."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from common import ROOT, target

FIRST_RELEASE = "148e81b"
SECOND_RELEASE = "7c7f4d5"
THIRD_RELEASE = "ac7e0ff"
_POOL = ROOT / "examples" / "pool.csv"
SMALL = f"run instance=file instance.path={_POOL} algorithm=sampling algorithm.rounds=[1,2,4,8]".split()


@cache
def trees(release: str) -> dict[str, Path]:
    """The two versions' folders. The release's is kept, and so are its kernels."""
    folder = ROOT / "build" / release
    if not folder.exists():
        archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return {release: folder, "now": ROOT}


def python(tree: Path, arguments: Sequence[str], cold: bool = False, limit: float | None = None) -> tuple[float, str]:
    """The seconds and the output of Python with one version. A `cold` one has no kernels cached."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree)} | ({"NUMBA_CACHE_DIR": folder} if cold else {})
        # Otherwise one version may have its bytecode, while the other is compiled at every start.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True, timeout=limit
        )
        if done.returncode:
            raise SystemExit(done.stderr)
        return time.perf_counter() - start, done.stdout


def medians_in_turns(commands: Mapping[Path, Sequence[str]], times: int, cold: bool = False) -> list[float]:
    """The median seconds of each version's `matchbench` command. They take turns, since a machine's speed drifts."""
    turns = [
        [python(tree, ["-m", "matchbench", *arguments], cold)[0] for tree, arguments in commands.items()]
        for _ in range(times)
    ]
    return [statistics.median(column) for column in zip(*turns, strict=True)]


def compared(release: str, name: str, arguments: Sequence[str], times: int, least: float, cold: bool = False) -> bool:
    """The versions take turns at a command. With a full cache, a first turn fills it."""
    commands = dict.fromkeys(trees(release).values(), arguments)
    if not cold:
        medians_in_turns(commands, 1)
    old, new = medians_in_turns(commands, times, cold)
    return target(
        f"{name}: {old:.1f} s then, {new:.1f} s now, {old / new:.2f} times as fast, >= {least}", old >= least * new
    )
