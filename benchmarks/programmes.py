"""A programme's rules: the match run and the generator beside kep_solver's, and the plan beside the rules."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import kep_peer
import numpy as np
from common import main, table, target

import matchbench as mb

_GENERATED = ((50, 2), (100, 4), (150, 5), (250, 10))
"""Numbers of pairs and altruists."""
_POOLS_OF_EACH_SIZE = 10
_FRESH_SAMPLES = 200_000


def _timed(solve: Callable[[Path], list[float]], path: Path) -> tuple[list[float], float]:
    """The values, and the median of three times."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        values = solve(path)
        seconds.append(time.perf_counter() - start)
    return values, statistics.median(seconds)


def _race(name: str, paths: list[Path]) -> tuple[list[object], bool]:
    """A row of the table, and whether the values were all equal and we were never the slower."""
    equal = 0
    seconds = []
    for path in paths:
        theirs, their_seconds = _timed(kep_peer.uk_values, path)
        ours, our_seconds = _timed(kep_peer.our_uk_values, path)
        equal += np.allclose(ours, theirs, rtol=0, atol=1e-6)
        seconds.append((their_seconds, our_seconds))
    least_gain = min(theirs / ours for theirs, ours in seconds)
    medians = [f"{statistics.median(side):.3f}" for side in zip(*seconds, strict=True)]
    return [name, f"{equal} of {len(paths)}", *medians, f"{least_gain:.1f}"], equal == len(paths) and least_gain >= 1


def match_runs(data: Path) -> list[bool]:
    """Each side is timed from the file to the five values. Every other pool has scores."""
    public = data / "kidney" / "uk-150-v1.json"
    with tempfile.TemporaryDirectory() as folder:
        races = {public.name: [public]} if public.exists() else {}
        for pairs, altruists in _GENERATED:
            races[f"{pairs} + {altruists}"] = [
                kep_peer.write_pool(Path(folder, f"{pairs}-{seed}.json"), pairs, altruists, seed, bool(seed % 2))
                for seed in range(_POOLS_OF_EACH_SIZE)
            ]
        # The first call of each side loads its libraries.
        first = next(iter(races.values()))[0]
        kep_peer.uk_values(first)
        kep_peer.our_uk_values(first)
        rows, verdicts = zip(*(_race(name, paths) for name, paths in races.items()), strict=True)
    table(["pairs + altruists", "equal", "kep_solver, seconds", "matchbench, seconds", "least ratio"], rows)
    return [target("all five values equal kep_solver's, and no match run is slower", all(verdicts))]


def generator(data: Path) -> list[bool]:
    with tempfile.TemporaryDirectory() as folder:
        traits = kep_peer.compared_traits(Path(folder), pools=400, pairs=150, altruists=5)
    rows = [[name, *(f"{figure:.4g}" for figure in figures)] for name, *figures in traits]
    table(["400 pools of 150 + 5", "kep_solver", "matchbench", "standard error of the difference"], rows)
    widest = max(abs(theirs - ours) / error for _, theirs, ours, error in traits)
    return [target(f"the widest difference is {widest:.1f} standard errors, <= 3", widest <= 3)]


def beside_the_rules(data: Path) -> list[bool]:
    rows = []
    results = []
    for recourse in ("internal", "none"):
        keys = {"max_cycle": 3, "max_chain": 2, "p_arc": 0.5, "replications": _FRESH_SAMPLES, "recourse": recourse}
        _, scores = mb.plan(data / "kidney" / "uk-150-v1.json", 1, **keys)
        by_name = scores.set_index("algorithm")
        rules = by_name.loc["programme"]
        plan = by_name.loc["budgeted_equal_tests"]
        for name, row in ((f"the UK's rules, recourse {recourse}", rules), ("the plan", plan)):
            interval = f"{row.ratio_low:.4f} to {row.ratio_high:.4f}"
            rows.append([name, row.budget, f"{row.tests:.0f}", f"{row.alg_mean:.2f}", f"{row.ratio:.4f}", interval])
        claim = f"recourse {recourse}: the plan is not behind, with no more tests"
        results.append(target(claim, plan.ratio_high >= rules.ratio_low and plan.tests <= rules.tests))
    table(["uk-150-v1.json, p 0.5", "budget", "tests", "expected transplants", "ratio", "95% interval"], rows)
    return results


if __name__ == "__main__":
    main({section.__name__: section for section in (match_runs, generator, beside_the_rules)})
