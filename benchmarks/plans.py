"""The planner beside the other non-adaptive algorithms, on every public kidney pool."""

import itertools
import time
from pathlib import Path

from common import main, table, target

import matchbench as mb


def large_pool(data: Path) -> list[bool]:
    start = time.perf_counter()
    scores = mb.plan(data / "kidney/400_02_all.input", budget=3, replications=100_000)[1]
    seconds = time.perf_counter() - start
    ours = scores.iloc[0]
    rows = [[row.algorithm, f"{row.ratio:.4f}", f"{row.ratio_high - row.ratio:.4f}"] for row in scores.itertuples()]
    table(["algorithm", "ratio", "+-"], [*rows, ["upper bound", f"{ours.upper_bound_ratio:.4f}", ""]])
    gap = ours.upper_bound_ratio - ours.ratio
    return [
        target(
            f"ratio {ours.ratio:.4f}, {gap:.4f} below the bound, has not fallen from 0.780", ours.ratio_high >= 0.7795
        ),
        target(f"{seconds:.0f} s < 60", seconds < 60),
    ]


def all_pools(data: Path) -> list[bool]:
    rows = []
    behind = 0
    for path, weighted in itertools.product(
        sorted(set(data.glob("kidney/*")) - set(data.glob("kidney/*.ndds"))), (False, True)
    ):
        for p_edge in (None, 0.3):
            scores = mb.plan(path, [1, 2, 3, 5], weighted=weighted, p_edge=p_edge, replications=4000, engine="inline")[
                1
            ]
            ours, rivals = (
                scores[(scores.algorithm == "budgeted") == side].groupby("budget") for side in (True, False)
            )
            behind += (ours.ratio_high.max() < rivals.ratio_low.max() - 1e-9).sum()
            rows.append([path.name, weighted, p_edge, *(f"{x:+.3f}" for x in ours.ratio.max() - rivals.ratio.max())])
    table(["pool", "weighted", "p_edge", "lead at budget 1", "2", "3", "5"], rows)
    return [target(f"behind a rival in {behind} of {4 * len(rows)} cases", bool(rows) and not behind)]


if __name__ == "__main__":
    main({section.__name__: section for section in (large_pool, all_pools)})
