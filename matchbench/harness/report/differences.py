"""Paired differences between algorithms that met the same realisations."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from matchbench.algorithms.jit import Array
from matchbench.harness.statistics import LEVEL, half_width
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import segments_of
from matchbench.harness.store.tables import Row

MOST_REPLICATIONS = 1 << 17
MOST_CELLS = 12


def load_scores(folder: RunFolder, cells: Sequence[Row]) -> dict[str, Array]:
    """ALG and OPT of each cell's first replications, NaN where one is missing."""
    ends = {row["cell"]: min(folder.stored[row["cell"]].end, MOST_REPLICATIONS) for row in cells}
    scores = {name: np.full((2, end), np.nan) for name, end in ends.items()}
    for path in sorted(set(folder.dataset.glob("part-*.parquet")) - set(folder.damaged)) if cells else []:
        data, table, offset = path.read_bytes(), None, 0
        for segment in segments_of(data):
            count = min(segment.end, ends.get(segment.cell, 0)) - segment.first
            if count > 0:
                table = table or pq.ParquetFile(pa.BufferReader(data)).read(["alg", "opt"], use_threads=False)
                values = [column.slice(offset, count).to_numpy() for column in table.columns]
                scores[segment.cell][:, segment.first : segment.first + count] = values
            offset += segment.tally.count
    return scores


def _difference(first: Array, second: Array, block: int, step: float) -> Row | None:
    count = min(first.shape[1], second.shape[1])
    shared = np.flatnonzero(np.isfinite(first[0, :count] + second[0, :count]))
    gap, opt = first[0, shared] - second[0, shared], first[1, shared]
    if not opt.sum():
        return None
    value, number = float(gap.sum() / opt.sum()), np.unique(shared // block, return_inverse=True)[1]
    residuals = np.bincount(number, gap - value * opt)
    half = half_width(float(residuals @ residuals), len(residuals), len(shared), opt.sum(), step, (1 - LEVEL) / 2)
    return {
        "difference": value,
        "low": max(value - half, -1.0),
        "high": min(value + half, 1.0),
        "replications": len(shared),
    }


def differences(folder: RunFolder, rows: Sequence[Row], scores: dict[str, Array]) -> list[Row]:
    """For every two of the rows, which come best first: the first's ratio less the second's."""
    result = []
    for first, second in itertools.combinations(rows, 2):
        a, b = folder.cells[first["cell"]], folder.cells[second["cell"]]
        found = _difference(scores[first["cell"]], scores[second["cell"]], math.lcm(a["block"], b["block"]), a["step"])
        if found:
            result.append(
                {
                    "instance": first["setting"],
                    "first": first["variant"],
                    "second": second["variant"],
                    **found,
                }
            )
    return result
