"""Paired differences between algorithms that met the same realisations."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from matchbench.algorithms.jit import Array
from matchbench.algorithms.protocol import Outcome
from matchbench.harness.statistics.intervals import paired_difference
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.statistics.tally import Tally
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import segments_of
from matchbench.harness.store.tables import Row

MOST_REPLICATIONS = 1 << 17
MOST_CELLS = 12


def load_scores(folder: RunFolder, cells: Sequence[Summary]) -> dict[str, Array]:
    """ALG and OPT of each cell's first replications, NaN where one is missing."""
    ends = {row.cell: min(folder.stored[row.cell].end, MOST_REPLICATIONS) for row in cells}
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


def difference(a: CellRecord, b: CellRecord, first: Array, second: Array) -> Row | None:
    """From the two cells' rows of ALG and OPT, on the replications that both have."""
    count, block = min(first.shape[1], second.shape[1]), math.lcm(a.block, b.block)
    gap, opt, gaps = first[0, :count] - second[0, :count], first[1, :count], Tally(block)
    edges = np.flatnonzero(np.diff(np.isfinite(gap), prepend=False, append=False)).tolist()
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        gaps.merge(Tally.of(block, start, opt[start:end], Outcome(gap[start:end], np.zeros(1, np.int64), 0)))
    found = paired_difference(a, b, gaps)
    return (
        dict(zip(("difference", "low", "high", "replications"), (*found, gaps.count), strict=True)) if found else None
    )


def differences(folder: RunFolder, rows: Sequence[Summary], scores: dict[str, Array]) -> list[Row]:
    """For every two of the rows, which come best first: the first's ratio less the second's."""
    result = []
    for first, second in itertools.combinations(rows, 2):
        a, b = folder.cells[first.cell], folder.cells[second.cell]
        found = difference(a, b, scores[first.cell], scores[second.cell])
        if found:
            result.append(
                {
                    "instance": first.setting,
                    "first": first.variant,
                    "second": second.variant,
                    **found,
                }
            )
    return result
