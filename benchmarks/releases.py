"""`make bench-release`: users' algorithms, large pools and the first run, beside the second release in the same run."""

import json
import statistics
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

from common import ROOT, main, rate, table, target
from pools import PUBLIC
from versions import SECOND_RELEASE, SMALL, compared, python, trees

_WORK = str(ROOT / "benchmarks" / "users_work.py")
_LONGEST = 120
"""Seconds. A release that takes longer is stopped, and counts as if it had then been done."""
_AS_FAST = 0.9
"""Two timings of the same code can differ by a tenth."""
_ALGORITHMS = {
    # Each has its replications in plain Python and compiled, and the gain that plain Python should have.
    "commit": (500, 200_000, 15),
    "commit, over a NumPy array": (500, 200_000, 15),
    "evolving": (150, 30_000, 15),
    "online": (3, 2000, 15),
    "adaptive queries": (300, 60_000, 5),
}
_SOLVED_THEN = [(256, 38, 4, 4), (512, 76, 3, 3), (512, 76, 3, 6), (1024, 51, 3, 3), (1024, 51, 3, 6)]
_REFUSED_THEN = [(512, 76, 4, 4), (1024, 51, 4, 4), (2048, 102, 3, 3)]
_YARDSTICK = 1024, 51, 3, 3
_SAMPLES = 5


def _work(tree: Path, kind: str, what: str, count: int) -> dict[str, Any]:
    """What `users_work.py` has measured. It is empty if the pool was refused."""
    try:
        return json.loads(python(tree, [_WORK, kind, what, str(count)], limit=_LONGEST)[1])
    except subprocess.TimeoutExpired:
        # The process's start and its warming up are not to count against it.
        return {"seconds": _LONGEST - 10.0, "playing": _LONGEST - 10.0, "stopped": True}


def _in_turns(kind: str, what: str, count: int, turns: int = 1) -> list[dict[str, Any]]:
    """The release's fastest run, and the working tree's."""
    runs = [[_work(tree, kind, what, count) for tree in trees(SECOND_RELEASE).values()] for _ in range(turns)]
    return [min(own, key=lambda run: run.get("playing", 0)) for own in zip(*runs, strict=True)]


def plain_python(data: Path) -> list[bool]:
    rows = []
    results = []
    for name, (count, compiled_count, least) in _ALGORITHMS.items():
        old, new = _in_turns("algorithm", name, count, turns=2)
        old_compiled, compiled = _in_turns("algorithm", f"compiled {name}", compiled_count, turns=2)
        gain = old["playing"] / new["playing"]
        compiled_gain = old_compiled["playing"] / compiled["playing"]
        rates = count / old["playing"], count / new["playing"], compiled_count / compiled["playing"]
        rows.append([name, rate(rates[0]), rate(rates[1]), f"{gain:.0f}", rate(rates[2]), f"{compiled_gain:.2f}"])
        is_same = old["rows"] == new["rows"] and old_compiled["rows"] == compiled["rows"]
        results.append(
            target(f"{name}: the same rows, {gain:.1f} times as fast, >= {least}", is_same and gain >= least)
        )
        results.append(target(f"{name}: compiled, {compiled_gain:.2f} times as fast", compiled_gain >= _AS_FAST))
    table(["a scan of all edges", SECOND_RELEASE, "now", "times", "compiled", "times"], rows)
    return results


def _saidman(size: tuple[int, int, int, int], p: float, **keys: Any) -> str:
    named = dict(zip(("n", "altruists", "max_cycle", "max_chain"), size, strict=True))
    return json.dumps({"name": "saidman", **named, "p_arc": p, **keys})


def _seconds_each(run: dict[str, Any], count: int) -> str:
    if not run:
        return "refused"
    seconds = rate(run["seconds"] / count)
    return f"over {seconds}" if "stopped" in run else seconds


@cache
def _warm_up() -> None:
    """Compile outside the time limit."""
    for tree in trees(SECOND_RELEASE).values():
        python(tree, [_WORK, "pool", _saidman((20, 1, 3, 3), 1), "1"])


def _agree(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return "rows" in new and old.get("rows", new["rows"]) == new["rows"]


def large_pools(data: Path) -> list[bool]:
    """The seconds are those of the whole call, with the survey of the pool."""
    _warm_up()
    runs = {}
    rows = []
    for size in _SOLVED_THEN + _REFUSED_THEN:
        row = [f"{size[0]:,} + {size[1]}", f"{size[2]}, {size[3]}"]
        for p, count in ((1, 1), (0.3, _SAMPLES)):
            old, new = runs[size, p] = _in_turns("pool", _saidman(size, p), count)
            row += [_seconds_each(old, count), _seconds_each(new, count)]
        rows.append([*row, f"{max(runs[size, p][1]['megabytes'] for p in (1, 0.3)):.0f}"])
    table(
        ["pairs + altruists", "caps", f"sure: {SECOND_RELEASE}", "now", f"p 0.3: {SECOND_RELEASE}", "now", "peak MB"],
        rows,
    )
    gains = [old["seconds"] / new["seconds"] for (size, _), (old, new) in runs.items() if size in _SOLVED_THEN]
    mean = statistics.geometric_mean(gains)
    newly_solved = [new for (size, _), (_, new) in runs.items() if size in _REFUSED_THEN]
    yardstick = runs[_YARDSTICK, 1][0]["seconds"]
    return [
        target("each opt is the release's, where that has one", all(_agree(*pair) for pair in runs.values())),
        target(f"geometric mean {mean:.0f} times as fast, >= 10", mean >= 10),
        target(
            f"those refused then take under 2 GB and {yardstick:.0f} s",
            all(new["megabytes"] < 2000 and new["seconds"] <= yardstick for new in newly_solved),
        ),
    ]


def weighted_pools(data: Path) -> list[bool]:
    _warm_up()
    rows = []
    results = []
    for name, keys, count in (
        ("256 + 12, caps 3, 3, p 0.4, weights to 1,000", _saidman((256, 12, 3, 3), 0.4, weighted=True), 10),
        ("64 + 3, caps 5, 20, sure, weights near a million", _saidman((64, 3, 5, 20), 1, around=1e6), 1),
    ):
        old, new = _in_turns("pool", keys, count)
        gain = old["seconds"] / new["seconds"]
        rows.append([name, _seconds_each(old, count), _seconds_each(new, count)])
        results.append(target(f"{name}: the same opt, {gain:.0f} times as fast, >= 5", _agree(old, new) and gain >= 5))
    table(["weighted", SECOND_RELEASE, "now"], rows)
    return results


def small_pools(data: Path) -> list[bool]:
    _warm_up()
    results = []
    for name, p in PUBLIC.items():
        if (path := data / "kidney" / name).exists():
            keys = {"name": "file", "path": str(path), "max_chain": 3, "p_arc": p, "weighted": "weights" in name}
            old, new = _in_turns("small_pool", json.dumps(keys), 8000, turns=3)
            gain = old["playing"] / new["playing"]
            results.append(
                target(f"{name}: the same opt, {gain:.2f} times as fast", _agree(old, new) and gain >= _AS_FAST)
            )
    return results


def first_run(data: Path) -> list[bool]:
    return [
        compared(SECOND_RELEASE, "a small run, cache empty", SMALL, 9, 1.4, cold=True),
        compared(SECOND_RELEASE, "reproduce, cache empty", ["reproduce"], 3, 1, cold=True),
    ]


if __name__ == "__main__":
    main({section.__name__: section for section in (plain_python, large_pools, weighted_pools, small_pools, first_run)})
