"""The parts of the `replications/` dataset.

A part holds runs of consecutive replications (segments) of any number of cells. Its footer lists
them with their tallies, and its name ends in the hash of its bytes. So the parts alone say what
has been computed, and damage to one is always noticed. A part of `tallies/` is that list alone.
"""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.store.tally import Tally

_FOOTER_KEY = "matchbench.segments"


class Segment(NamedTuple):
    """A cell's consecutive replications from `first` on: their tally, and where and how fast they were computed."""

    cell: str
    first: int
    seconds: float
    host: str
    tally: Tally

    @property
    def end(self) -> int:
        return self.first + self.tally.count


class Rows(NamedTuple):
    alg: Array
    opt: Array
    queries: Array


class Part(NamedTuple):
    """The bytes of a Parquet file, and their hash."""

    digest: str
    data: bytes


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def listing(segments: Sequence[Segment]) -> str:
    return json.dumps([segment._asdict() | {"tally": segment.tally.to_json()} for segment in segments])


def listed_segments(text: bytes) -> list[Segment]:
    return [Segment(**entry | {"tally": Tally.from_json(entry["tally"])}) for entry in json.loads(text)]


def encode(segments: Sequence[Segment], rows: Sequence[Rows]) -> Part:
    names = {name: number for number, name in enumerate(dict.fromkeys(segment.cell for segment in segments))}
    numbers = np.array([names[segment.cell] for segment in segments], np.int32)
    owner = np.repeat(numbers, [segment.tally.count for segment in segments])
    columns = {
        "cell": pa.DictionaryArray.from_arrays(owner, list(names)),
        "replication": np.concatenate([np.arange(segment.first, segment.end) for segment in segments]),
        **{name: np.concatenate([getattr(part, name) for part in rows]) for name in Rows._fields},
    }
    table = pa.table(columns)
    sink = io.BytesIO()
    with pq.ParquetWriter(
        sink,
        table.schema,
        store_schema=False,
        compression="zstd",
        use_dictionary=["cell", *Rows._fields],
        column_encoding={"replication": "DELTA_BINARY_PACKED"},
        write_statistics=["cell", "replication"],
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({_FOOTER_KEY: listing(segments)})
    return Part(digest_of(sink.getvalue()), sink.getvalue())


def segments_of(data: bytes) -> list[Segment]:
    return listed_segments(pq.read_metadata(pa.BufferReader(data)).metadata[_FOOTER_KEY.encode()])


def decode(data: bytes, ends: Mapping[str, int] | None = None) -> Iterator[tuple[Segment, Rows]]:
    """A part's segments with their rows. With `ends`, only those of its cells that start before the end given there."""
    columns = None
    offset = 0
    for segment in segments_of(data):
        if ends is None or segment.first < ends.get(segment.cell, 0):
            if columns is None:
                table = pq.ParquetFile(pa.BufferReader(data)).read(list(Rows._fields), use_threads=False)
                columns = [column.to_numpy() for column in table.columns]
            yield segment, Rows(*(column[offset : offset + segment.tally.count] for column in columns))
        offset += segment.tally.count


@dataclass
class Stored:
    """What is known of one cell. `ranges` are its replications, as sorted, disjoint [start, end) pairs."""

    tally: Tally
    ranges: list[tuple[int, int]] = field(default_factory=list)
    seconds: float = 0.0

    def overlaps(self, segment: Segment) -> bool:
        return any(start < segment.end and segment.first < end for start, end in self.ranges)

    def add(self, segment: Segment) -> None:
        self.tally.merge(segment.tally)
        self.seconds += segment.seconds
        start = segment.first
        end = segment.end
        apart = []
        for low, high in self.ranges:
            if high < start or end < low:
                apart.append((low, high))
            else:
                start, end = min(start, low), max(end, high)
        self.ranges = sorted([*apart, (start, end)])

    @property
    def end(self) -> int:
        return self.ranges[-1][1] if self.ranges else 0

    def count_in(self, share: range) -> int:
        return sum(max(min(end, share.stop) - max(start, share.start), 0) for start, end in self.ranges)

    def missing(self, goal: int, first: int = 0) -> list[tuple[int, int]]:
        """The ranges from `first` up to `goal` that are not stored."""
        bounds = [first, *(max(min(bound, goal), first) for pair in self.ranges for bound in pair), goal]
        return [(start, end) for start, end in zip(bounds[::2], bounds[1::2], strict=True) if start < end]
