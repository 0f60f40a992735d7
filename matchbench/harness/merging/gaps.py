"""Describe the gaps in a merged folder: the results that its sources were asked for and do not have."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matchbench.harness.merging.sources import Source
from matchbench.harness.statistics.naming import grouped, named
from matchbench.harness.statistics.rows import is_finished
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder
from matchbench.harness.store.remote import Location

_MAX_RANGES = 4
"""The most ranges of missing replications or shards that one message lists."""
_MAX_DIFFERENCES = 3
"""The most differences between two runs that one message lists."""


def _listed(ranges: Sequence[tuple[int, int]]) -> str:
    words = [str(first) if end == first + 1 else f"{first} to {end - 1}" for first, end in ranges[:_MAX_RANGES]]
    return ", ".join(words) + (", and more" if len(ranges) > _MAX_RANGES else "")


def _as_ranges(numbers: Sequence[int]) -> list[tuple[int, int]]:
    runs = grouped(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1] + 1) for run in runs]


def shards_among(sources: Sequence[Source]) -> dict[str, list[int]]:
    """The shards that the sources hold, keyed as in a manifest: by the grid's hash and its number of shards."""
    shards: dict[str, set[int]] = {}
    for source in sources:
        for run, numbers in source.folder.manifest.get("shards", {}).items():
            shards.setdefault(run, set()).update(numbers)
    return {run: sorted(numbers) for run, numbers in shards.items()}


def outlines_among(sources: Sequence[Source]) -> dict[str, dict[str, str]]:
    """What the sources' sharded runs consist of, by each grid's hash."""
    return {grid: parts for source in sources for grid, parts in source.folder.manifest.get("outlines", {}).items()}


class _ShardedRun(NamedTuple):
    """A grid that was split into `shards` shards. `example` is a source that holds one of them."""

    grid: str
    shards: int
    missing: list[int]
    example: Location


def _incomplete_runs(sources: Sequence[Source]) -> list[_ShardedRun]:
    runs = []
    for run, numbers in shards_among(sources).items():
        grid, _, total = run.partition("/")
        missing = sorted(set(range(int(total))) - set(numbers))
        example = next(source.path for source in sources if run in source.folder.manifest.get("shards", {}))
        runs.append(_ShardedRun(grid, int(total), missing, example))
    # The same grid may also have been run whole, or in another number of shards.
    whole = {run.grid for run in runs if not run.missing}
    return [run for run in runs if run.grid not in whole]


def _differences(first: dict[str, str], second: dict[str, str]) -> str:
    """Describe where the outlines of two runs differ."""
    names = [name for name in first | second if first.get(name) != second.get(name)]
    if not names:
        return "the order of their keys, or a library or function that they use"
    return ", and in ".join(names[:_MAX_DIFFERENCES]) + (", and more" if len(names) > _MAX_DIFFERENCES else "")


def _missing_shards(sources: Sequence[Source]) -> Iterator[str]:
    runs = _incomplete_runs(sources)
    outlines = outlines_among(sources)
    # Incomplete runs with the same number of shards were most likely meant to be one.
    for first, *others in grouped(runs, lambda run: run.shards):
        for other in others:
            differences = _differences(outlines.get(first.grid, {}), outlines.get(other.grid, {}))
            yield (
                f"{first.example} and {other.example} hold shards of different runs, which differ in {differences}. "
                "If they were meant to be one, run them again with the same keys, code and input"
            )
    for run in runs:
        subject = "shard {} of {} is" if len(run.missing) == 1 else "shards {} of {} are"
        yield f"{subject.format(_listed(_as_ranges(run.missing)), run.shards)} missing from the run of {run.example}"


def _lack(folder: RunFolder, names: Sequence[str]) -> str | None:
    """Describe what one row of the summary lacks, or return None if it is complete."""
    cell = folder.cells[names[0]]
    short = [name for name in names if not is_finished(folder.cells[name], folder.of(name, folder.cells[name].block))]
    if cell.family:
        count = len(short) + max(cell.draws - len(names), 0)
        return f"all or part of {count:,} of its {cell.draws or len(names):,} graphs" if count else None
    if not short:
        return None
    if cell.precision:
        return "the replications for its precision"
    return f"replications {_listed(folder.of(names[0], cell.block).missing(cell.replications))}"


def gaps_of(folder: RunFolder, rows: Sequence[Summary], sources: Sequence[Source]) -> list[str]:
    gaps = list(_missing_shards(sources))
    for source in sources:
        if "cells_planned" in source.folder.manifest and not source.is_kept:
            gaps.append(f"the run of {source.path} has not come to all its cells")
    members = folder.members()
    lacks = {row.cell: _lack(folder, members[row.cell]) for row in rows if row.current and not row.error}
    if any(lacks.values()):
        gaps += [f"{x.variant} on {x.setting} lacks {lacks[x.cell]}" for x in named(rows) if lacks.get(x.cell)]
    return gaps


def versions_note(folder: RunFolder) -> str | None:
    """A warning if the folder has several different cells for one request, which are easily mistaken for one."""
    leads = [cell for cell in folder.cells.values() if cell.current and not cell.draw_number]
    doubled = [cells[0] for cells in grouped(leads, lambda cell: cell.request) if len(cells) > 1]
    if not doubled:
        return None
    more = f", and so are {len(doubled) - 1:,} more cells" if len(doubled) > 1 else ""
    return (
        f"{doubled[0].algorithm} on {doubled[0].instance} is there in several versions{more}: the sources had other "
        "code, libraries or input for it. Each version keeps a row of its own"
    )
