"""Say what a merged folder lacks of what its sources were asked for."""

from collections.abc import Iterator, Sequence

from matchbench.harness.merging.sources import Source
from matchbench.harness.statistics.naming import grouped, named
from matchbench.harness.statistics.rows import is_finished
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import RunFolder

_MOST_RANGES = 4


def _listed(ranges: Sequence[tuple[int, int]]) -> str:
    words = [str(first) if end == first + 1 else f"{first} to {end - 1}" for first, end in ranges[:_MOST_RANGES]]
    return ", ".join(words) + (", and more" if len(ranges) > _MOST_RANGES else "")


def _as_ranges(numbers: Sequence[int]) -> list[tuple[int, int]]:
    runs = grouped(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1] + 1) for run in runs]


def shards_among(sources: Sequence[Source]) -> dict[str, list[int]]:
    """The shards that the sources hold, as a manifest has them: by a grid's hash and its number of shards."""
    shards: dict[str, set[int]] = {}
    for source in sources:
        for run, numbers in source.folder.manifest.get("shards", {}).items():
            shards.setdefault(run, set()).update(numbers)
    return {run: sorted(numbers) for run, numbers in shards.items()}


def _missing_shards(sources: Sequence[Source]) -> Iterator[str]:
    shards = shards_among(sources)
    missing: dict[tuple[str, int], list[int]] = {}
    for run, numbers in shards.items():
        grid, _, total = run.partition("/")
        missing[grid, int(total)] = sorted(set(range(int(total))) - set(numbers))
    # The same grid may also have been run whole, or in another number of shards.
    whole = {grid for (grid, _), numbers in missing.items() if not numbers}
    for (grid, count), numbers in missing.items():
        if grid not in whole:
            example = next(x.path for x in sources if f"{grid}/{count}" in x.folder.manifest.get("shards", {}))
            subject = "shard {} of {} is" if len(numbers) == 1 else "shards {} of {} are"
            yield f"{subject.format(_listed(_as_ranges(numbers)), count)} missing from the run of {example}"


def _lack(folder: RunFolder, names: Sequence[str]) -> str | None:
    """What one row of the summary lacks, in words."""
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
    """Cells that were asked for in the same words, but are not the same, are easily taken for one."""
    leads = [cell for cell in folder.cells.values() if cell.current and not cell.draw_number]
    doubled = [cells[0] for cells in grouped(leads, lambda cell: cell.request) if len(cells) > 1]
    if not doubled:
        return None
    more = f", and so are {len(doubled) - 1:,} more cells" if len(doubled) > 1 else ""
    return (
        f"{doubled[0].algorithm} on {doubled[0].instance} is there in several versions{more}: the sources had other "
        "code, libraries or input for it. Each version keeps a row of its own"
    )
