"""The calls that read or join existing run folders."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from matchbench.harness.api.arguments import as_frame
from matchbench.harness.api.keywords import File
from matchbench.harness.commands import merge as merge_command
from matchbench.harness.commands import report as report_command
from matchbench.harness.commands import status as status_command
from matchbench.harness.store.remote import location_of


def merge(out: File, *folders: File | Sequence[File], report: bool = True) -> pd.DataFrame:
    """Join run folders: shards, other grids, or further replications. They are not modified.

    Parameters
    ----------
    out
        A new folder, or one that an earlier merge has made.
    folders
        Paths or URLs, or lists of them. The last part of each may hold a `*`.
    report
        Also write the report.

    Returns
    -------
    The summary. Its `attrs["gaps"]` says in words what is missing, which also gives a warning.

    Examples
    --------
    >>> for k in range(2):
    ...     _ = mb.run("path", "ranking", replications=99, shard=f"{k}/2", out=f"night/{k}", report=False)
    >>> mb.merge("whole", "night/*", report=False).replications.tolist()
    [99]
    """
    listed = [one for given in folders for one in ([given] if isinstance(given, str | os.PathLike) else given)]
    rows, gaps = merge_command.execute(merge_command.out_location(out), listed, report, verbose=False)
    if gaps:
        more = f", and there are {len(gaps) - 1:,} more gaps" if len(gaps) > 1 else ""
        warnings.warn(f"{gaps[0]}{more}; {merge_command.HOW_TO_FILL}", RuntimeWarning, stacklevel=2)
    frame = as_frame([row.columns() for row in rows])
    frame.attrs["gaps"] = gaps
    return frame


def status(folder: File, *, all_rows: bool = False) -> dict[str, Any]:
    """Tell whether a folder's run is still running, and how far it has got.

    Parameters
    ----------
    folder
        What was given as `out`.
    all_rows
        Read the whole folder, for the estimates of all rows and not only the first 100.

    Returns
    -------
    What `matchbench status --json` prints.

    Examples
    --------
    >>> _ = mb.run("path", "sampling", p_edge=0.5, replications=99, out="done", report=False)
    >>> [mb.status("done")[key] for key in ("state", "cells_done", "replications")]
    ['finished', 1, 99]
    """
    return status_command.execute(location_of(folder), all_rows)


def report(folder: File) -> Path | str:
    """Write the report of a run folder, finished or not, with its figures as PDF too.

    Parameters
    ----------
    folder
        What was given as `out`.

    Returns
    -------
    The path of the page, or its URL if the folder is in a store.

    Examples
    --------
    >>> _ = mb.run("path", "sampling", p_edge=0.5, replications=99, out="small", report=False)
    >>> mb.report("small").name
    'report.html'
    """
    page = report_command.execute(location_of(folder))
    return page if isinstance(page, Path) else str(page)
