"""`matchbench merge`."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from matchbench.algorithms.core.errors import require
from matchbench.harness.commands.run import show_results
from matchbench.harness.merging.gaps import gaps_of, versions_note
from matchbench.harness.merging.merge import Merge
from matchbench.harness.merging.sources import Source
from matchbench.harness.statistics.rows import write_summary
from matchbench.harness.statistics.standing import standing_of
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.folder import manifest_of
from matchbench.harness.store.heartbeat import beating
from matchbench.harness.store.opening import held, require_run_folder, writing
from matchbench.harness.store.remote import Location, location_of
from matchbench.harness.terminal.console import counted, tell

_MAX_GAPS_SHOWN = 20
"""The most gaps that are printed."""
_RETRY_SECONDS = 600.0
"""How long to keep retrying if the output folder's object store fails."""
_MAX_GAPS_STORED = 100
"""The most gaps that the manifest records."""
HOW_TO_FILL = (
    "run what is missing and merge all the sources into a new folder, or repeat the run's command without shard and "
    "with this out"
)


class Merged(NamedTuple):
    rows: list[Summary]
    gaps: list[str]


def _matching(folder: str | os.PathLike[str]) -> list[Location]:
    """The folders that a name matches. A * is expanded here, since no shell does so in a URL or a call from Python."""
    path = location_of(folder)
    if "*" not in path.name or path.is_dir():
        return [path]
    found: list[Location] = [entry for entry in path.parent.glob(path.name) if entry.is_dir()]
    require(found, f"no folder matches {path}")
    return sorted(found, key=str)


def _place(path: Location) -> str:
    return f"{path.resolve() if isinstance(path, Path) else path}/"


def _has_not_begun(path: Location) -> bool:
    """Whether a folder holds at most hidden files, as it does if its shard died at the start."""
    return path.is_dir() and all(entry.name.startswith(".") for entry in path.glob("*"))


def _source_paths(out: Location, folders: Sequence[str | os.PathLike[str]]) -> tuple[list[Location], list[Location]]:
    """The folders that hold a run, and those that hold none yet."""
    require(folders, "merge needs the new folder, and then the folders to join")
    manifest = manifest_of(out)
    require(
        not manifest or "merged_from" in manifest or manifest.get("command") == "merge",
        f"{out} is a run's own folder, which merge leaves as it is; name a new folder first, and then those to join",
    )
    paths = {_place(path): path for folder in folders for path in _matching(folder)}
    # The output is not listed as a source: what an earlier merge put there is included anyway.
    paths.pop(_place(out), None)
    begun = []
    empty = []
    for place, path in paths.items():
        if _has_not_begun(path):
            empty.append(path)
        else:
            require_run_folder(path)
            begun.append(path)
        require(not _place(out).startswith(place), f"{out} lies within {path}, which merge leaves as it is")
    require(begun or manifest, f"there is nothing to merge into {out}")
    return begun, empty


def _read(path: Location) -> Source:
    source = Source(path)
    for part in source.folder.damaged:
        tell(f"{part} is damaged or a duplicate, and is left out")
    if lost := sum(cell.is_salvaged for cell in source.folder.cells.values()):
        tell(
            f"note: {path} has lost the descriptions of {lost:,} of its cells. Those that no other source describes "
            "are merged as not current; repeating the command that made them restores them"
        )
    command = source.folder.manifest.get("command")
    if command not in ("run", "merge", None):
        tell(f"note: of {path} only the replications are merged, and not the tables of {command}")
    return source


def execute(out: Location, folders: Sequence[str | os.PathLike[str]], report: bool, verbose: bool) -> Merged:
    begun, empty = _source_paths(out, folders)
    sources = [_read(path) for path in counted(begun, "reading the folders")]
    with ExitStack() as stack:
        # A new folder is made only once the sources are known to agree. An earlier merge is one of them.
        merge = None if manifest_of(out) else Merge(sources, tell)
        out = stack.enter_context(held(out, tell))
        if merge is None or manifest_of(out):
            sources.insert(0, Source(out, is_kept=True))
            merge = Merge(sources, tell)
        heartbeat = stack.enter_context(beating(out, "merge"))
        folder = stack.enter_context(writing(out, "merge", tell))
        merge.into(folder)
        rows = write_summary(folder)
        gaps = [*(f"{path} holds no run yet" for path in empty), *gaps_of(folder, rows, sources)]
        folder.manifest["gaps"] = gaps[:_MAX_GAPS_STORED]
        folder.save_manifest()
        heartbeat.update(standing_of(folder))
        if note := versions_note(folder):
            tell(f"note: {note}")
        if verbose:
            tell(f"Results: {out}")
        if report:
            from matchbench.harness.report.page import write_report

            page = write_report(folder)
            if verbose:
                tell(f"Report: {page}")
        return Merged(rows, gaps)


def out_location(out: str | os.PathLike[str]) -> Location:
    return location_of(out, _RETRY_SECONDS)


def main(words: Sequence[str]) -> int:
    """Run the command. `words` are the output folder, the sources, and optionally `report=false`."""
    out, *folders = [word for word in words if word not in ("report=false", "report=true")] or [""]
    rows, gaps = execute(out_location(out.removeprefix("out=")), folders, "report=false" not in words, verbose=True)
    code = show_results([row for row in rows if row.current] or rows) if rows else 0
    for gap in gaps[:_MAX_GAPS_SHOWN]:
        tell(f"gap: {gap}")
    if len(gaps) > _MAX_GAPS_SHOWN:
        tell(f"... and {len(gaps) - _MAX_GAPS_SHOWN:,} more gaps")
    if gaps:
        tell(f"To fill the gaps, {HOW_TO_FILL}.")
    return code
