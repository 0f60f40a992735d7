"""Check the sources against each other, and then copy each replication once."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import yaml

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.merging.gaps import outlines_among, shards_among
from matchbench.harness.merging.overlaps import (
    Disagreement,
    RowReader,
    compare,
    overlapping,
    read_part,
    remainders,
    widest_cover,
)
from matchbench.harness.merging.sources import Found, Joined, Source, joined_cells
from matchbench.harness.statistics.naming import grouped, names, side
from matchbench.harness.statistics.rows import is_finished
from matchbench.harness.store import names as stored_names
from matchbench.harness.store.files import read_bytes, read_each, write_bytes
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.parts import decode, segments_of
from matchbench.harness.store.remote import Location
from matchbench.harness.terminal.console import counted

_DISAGREEMENT_ADVICE = (
    "Nothing was merged. Most likely the algorithm is not repeatable, or a file that it reads differed; leave one of "
    "the two out, or run it again"
)


def _title(cell: Joined, cells: Sequence[Joined]) -> str:
    """A description of a cell that distinguishes it from all the others."""
    records = [one.copies[0].record for one in cells]
    place = cells.index(cell)
    algorithm = names([side("algorithm", x.algorithm, x.parameters) for x in records])[place]
    instance = names([side("instance", x.instance, x.parameters) for x in records])[place]
    return f"{algorithm} on {instance} (cell {cell.name})"


def _compare_bounds(cell: Joined) -> None:
    bounded = [one for one in cell.copies if one.record.policy_bound is not None]
    for other in bounded[1:]:
        if other.record.policy_bound != bounded[0].record.policy_bound:
            raise Disagreement(bounded[0].source, other.source, "on the bound on every policy")


def _contradict(first: dict[str, float], second: dict[str, float]) -> bool:
    """Whether two expectations cannot be stated as one."""
    if first.get("at_least", 0) > second.get("at_most", math.inf):
        return True
    if "near" in first and "near" in second:
        return first["near"] != second["near"] or first.get("tolerance") != second.get("tolerance")
    return False


def _compare_expectations(cell: Joined, cells: Sequence[Joined]) -> None:
    distinct = [alike[0] for alike in grouped(cell.expecting, lambda one: repr(one.record.expect))]
    for first, second in itertools.permutations(distinct, 2):
        if _contradict(first.record.expect, second.record.expect):
            raise InputError(
                f"{_title(cell, cells)}: {first.source.path} and {second.source.path} expect different ratios. Nothing "
                "was merged. Repeat one's command with the other's expect keys, which computes nothing anew"
            )


def _loses_rows(cell: Joined, chosen: Sequence[Found]) -> bool:
    """Whether some replications were chosen as sums only, although a source has their rows."""
    as_sums = [found for found in chosen if found.part is None]
    with_rows = [found for found in cell.found if found.part is not None]
    return any((first.part is None) != (second.part is None) for first, second in overlapping(as_sums + with_rows))


def _configs(sources: Sequence[Source]) -> bytes:
    """The sources' configs, each once. Those of one run's shards differ only in where and how they ran."""
    documents: dict[str, dict[str, object]] = {}
    for source in sources:
        with suppress(yaml.YAMLError):
            for document in yaml.safe_load_all(read_bytes(source.path / "config.yaml") or b""):
                if isinstance(document, dict):
                    plain = document | {key: None for key in ("out", "shard") if key in document}
                    documents.setdefault(repr(plain | {"engine": None}), plain)
    return yaml.safe_dump_all(documents.values(), sort_keys=False, allow_unicode=True).encode()


def _common_replications(sources: Sequence[Source]) -> dict[str, Any]:
    """Collect the replications that every shard of a run has played.

    Raises `InputError` if two shards disagree on them, unless the algorithm is known to be unrepeatable.
    """
    cells = [cell for source in sources for cell in source.folder.cells.values()]
    varying = {(cell.algorithm, cell.code_version) for cell in cells if cell.unrepeatable and cell.current}
    found: dict[str, tuple[Source, Any]] = {}
    for source in sources:
        for key, played in source.folder.manifest.get("common_replications", {}).items():
            other, earlier = found.setdefault(key, (source, played))
            pairs = zip(earlier["results"], played["results"], strict=False)
            number = next((number for number, (ours, theirs) in enumerate(pairs) if ours != theirs), None)
            if number is not None and (played["algorithm"], played["code_version"]) not in varying:
                error = Disagreement(other, source, f"in replication {number} of its first graph, which both played")
                raise InputError(f"{played['algorithm']} on {played['instance']}: {error}. {_DISAGREEMENT_ADVICE}")
    return {key: played for key, (_, played) in found.items()}


class Merge:
    """A merge of run folders. The constructor reads and checks the sources, and only `into` writes."""

    def __init__(self, sources: Sequence[Source], tell: Callable[[str], None]) -> None:
        self._sources = sources
        self._tell = tell
        self._reader = RowReader()
        self._cells = joined_cells(sources)
        self._overlapping = {cell for cell in self._cells if any(overlapping(cell.found))}
        unchecked = sum(map(self._compare, counted(self._cells, "comparing the sources")))
        self._common = _common_replications(sources)
        if unchecked:
            tell(
                f"note: {unchecked:,} replications that two sources have could not be compared, since one has them "
                "only as sums, over other ranges"
            )

    def _compare(self, cell: Joined) -> int:
        _compare_expectations(cell, self._cells)
        try:
            _compare_bounds(cell)
            return compare(cell.found, self._reader) if cell in self._overlapping else 0
        except Disagreement as error:
            raise InputError(f"{_title(cell, self._cells)}: {error}. {_DISAGREEMENT_ADVICE}") from None

    @staticmethod
    def _copy_part(folder: RunFolder, path: Location, wanted: Sequence[tuple[Found, str]]) -> None:
        """Copy the wanted segments of a part. If all are wanted under their own names, it is not encoded again."""
        part = read_part(path)
        new_names = {(found.segment.cell, found.segment.first): name for found, name in wanted}
        segments = segments_of(part.data)
        if all(new_names.get((segment.cell, segment.first)) == segment.cell for segment in segments):
            folder.add(segments, part)
            return
        for segment, rows in decode(part.data):
            if name := new_names.get((segment.cell, segment.first)):
                folder.add([segment._replace(cell=name)], [rows])

    def _copy_segments(self, folder: RunFolder) -> None:
        wanted = []
        without_rows = 0
        for cell in self._cells:
            chosen = cell.found
            if cell in self._overlapping:
                chosen = widest_cover(cell.found)
                without_rows += _loses_rows(cell, chosen)
            wanted += [(found, cell.name) for found in chosen if not found.source.is_kept]
        if without_rows:
            self._tell(
                f"note: in {without_rows:,} of the cells some replications are merged only as sums, since those cover "
                "more; keep the sources if you need their rows"
            )
        for of_a_part in counted(grouped(wanted, lambda pair: pair[0].part), "copying the replications"):
            if path := of_a_part[0][0].part:
                self._copy_part(folder, path, of_a_part)
            else:
                folder.add([found.segment._replace(cell=name) for found, name in of_a_part], None)
            folder.flush_if_due()

    def _copy_remainders(self, folder: RunFolder) -> None:
        left_out = 0
        for cell in counted([cell for cell in self._cells if cell in self._overlapping], "cutting the overlaps"):
            stored = folder.of(cell.name, folder.cells[cell.name].block)
            for segment, rows in remainders(cell.found, stored, self._reader):
                folder.add([segment._replace(cell=cell.name)], [rows])
                folder.flush_if_due()
            left_out += any(stored.missing(one.segment.end, one.segment.first) for one in cell.found)
        if left_out:
            self._tell(
                f"note: in {left_out:,} of the cells some replications are left out, since they are stored only in "
                "sums together with others that are counted already"
            )

    def _copy_what_resumes(self, folder: RunFolder) -> None:
        """Copy the files that let the sources' command resume in the merged folder."""
        for name in ("tasks", stored_names.FOLDER):
            present = {path.name for path in (folder.path / name).glob("*.json")}
            files = {path.name: path for source in self._sources for path in (source.path / name).glob("*.json")}
            paths = [path for path in files.values() if path.name not in present]
            for path, data in zip(counted(paths, f"copying {name}"), read_each(paths), strict=True):
                if data:
                    write_bytes(folder.path / name / path.name, data)

    def _provenance(self) -> list[dict[str, object]]:
        """The versions of the software that computed the results, which may differ from that doing the merge."""
        entries: list[dict[str, object]] = []
        for source in self._sources:
            manifest = source.folder.manifest
            own = {key: manifest.get(key) for key in ("matchbench", "code", "python", "libraries")}
            entries += manifest.get("merged_from") or ([] if source.is_kept else [own])
        return [alike[0] for alike in grouped(entries, repr)]

    def into(self, folder: RunFolder) -> None:
        folder.cells.clear()
        folder.cells.update((cell.name, cell.record()) for cell in self._cells)
        folder.manifest |= {"merged_from": self._provenance(), "shards": shards_among(self._sources)}
        folder.manifest["outlines"] = outlines_among(self._sources)
        folder.manifest["common_replications"] = self._common
        folder.save_records()
        write_bytes(folder.path / "config.yaml", _configs(self._sources))
        self._copy_what_resumes(folder)
        self._copy_segments(folder)
        self._copy_remainders(folder)
        folder.flush()
        for name, record in folder.cells.items():
            if record.error and is_finished(record, folder.of(name, record.block)):
                # What failed in one source was computed in another.
                record.error = None
        folder.save_records()
