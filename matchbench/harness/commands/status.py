"""`matchbench status`. It reads one small file, and loads neither kernels nor the folder's cells unless it must."""

import json
import time
from datetime import UTC, datetime
from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.harness.store import heartbeat
from matchbench.harness.store.files import read_json
from matchbench.harness.store.processes import is_running
from matchbench.harness.store.remote import Location, location_of
from matchbench.harness.terminal.console import interval, number, printable, show_table

_MAX_CLOCK_SKEW = 900.0
"""Seconds by which the clocks of two machines may differ."""
_OVERDUE_SECONDS = 30.0
"""After this long without a heartbeat, a live driver process does not prove that the run is going on here."""
_MAX_HOSTS = 20
"""The most hosts that are listed."""
_MAX_FAILURES = 20
"""The most failures that are listed, and likewise the most gaps."""
_NOTHING_YET: dict[str, Any] = {
    "workers": 0,
    "hosts": {},
    "seconds_left": None,
    "counted": None,
    "cells": None,
    "cells_done": None,
    "cells_failed": None,
    "cells_unnamed": None,
    "replications": None,
    "replications_wanted": None,
    "rows": 0,
    "estimates": [],
    "failures": [],
    "gaps": [],
}
_STATES = {
    "running": "is running",
    "finished": "has finished",
    "stopped": "was stopped; the same command goes on",
    "failed": "could not go on",
    "killed": "was killed; the same command goes on",
    "silent": "has gone silent",
    "unknown": "has left no word of whether it still runs",
}
_SILENT_THERE = "its machine is gone, or cannot write to the folder"
_SILENT_HERE = "its process is alive, but is suspended, stuck or unable to write, or this folder is a copy"


def _last_beat(path: Location) -> dict[str, Any] | None:
    beat = read_json(path / heartbeat.FILE)
    keys = {"command", "process", "started", "state", "reason", "updated", "standing"}
    return beat if isinstance(beat, dict) and keys <= beat.keys() else None


def _with_actual_state(path: Location, beat: dict[str, Any]) -> dict[str, Any]:
    """The latest heartbeat of a run that claims to be running, corrected if it is killed or silent."""
    is_alive = is_running(beat["process"])
    age = time.time() - beat["updated"]
    if is_alive:
        return beat if age <= _OVERDUE_SECONDS else beat | {"state": "silent", "reason": _SILENT_HERE}
    if is_alive is None and -1 <= age <= 2 * heartbeat.BEAT_SECONDS:
        return beat
    # The run may just have ended. Or the clocks differ, and then only another heartbeat shows that it is alive.
    may_be_alive = is_alive is None and age < _MAX_CLOCK_SKEW
    deadline = time.monotonic() + (2 * heartbeat.BEAT_SECONDS if may_be_alive else 0)
    while (latest := _last_beat(path) or beat) == beat:
        if time.monotonic() >= deadline:
            return beat | ({"state": "silent", "reason": _SILENT_THERE} if is_alive is None else {"state": "killed"})
        time.sleep(heartbeat.BEAT_SECONDS / 10)
    return latest


def _from_the_cells(path: Location, all_rows: bool) -> dict[str, Any]:
    from matchbench.harness.statistics.standing import MAX_ROWS, standing_of
    from matchbench.harness.store.folder import RunFolder
    from matchbench.harness.store.opening import require_run_folder

    require_run_folder(path)
    folder = RunFolder(path)
    standing = standing_of(folder, max_rows=None if all_rows else MAX_ROWS)
    return standing | {"counted": time.time(), "command": folder.manifest.get("command")}


def _as_date(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).isoformat(timespec="seconds")


def execute(path: Location, all_rows: bool = False) -> dict[str, Any]:
    beat = _last_beat(path)
    require(beat or path.is_dir(), f"there is no folder {path}")
    if beat and beat["state"] == "running":
        beat = _with_actual_state(path, beat)
    beat = beat or {"state": "unknown", "process": {}}
    status = {"folder": str(path), "command": beat.get("command"), "state": beat["state"], "reason": beat.get("reason")}
    status |= {key: beat["process"].get(key) for key in ("host", "pid")}
    status |= {key: beat.get(key) for key in ("started", "updated")}
    status |= _NOTHING_YET | (beat.get("standing") or {})
    if all_rows or (status["cells"] is None and status["state"] != "running"):
        status |= _from_the_cells(path, all_rows)
    if status["state"] == "unknown" and status["cells_done"] + status["cells_failed"] == status["cells"] > 0:
        status["state"] = "finished"
    if status["gaps"]:
        # The cells of a missing shard are not known.
        status["replications_wanted"] = None
    if status["state"] != "running":
        status |= {"workers": 0, "hosts": {}, "seconds_left": None}
    return status | {key: _as_date(status[key]) for key in ("started", "updated", "counted")}


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 0):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 72 * 3600 else f"{seconds / 86400:,.0f} days"


def _ago(date: str) -> str:
    return f"{_duration(time.time() - datetime.fromisoformat(date).timestamp())} ago"


def _progress_lines(status: dict[str, Any]) -> dict[str, str]:
    cells = f"{status['cells_done']:,} done and {status['cells_failed']:,} failed, of {status['cells']:,}"
    if status["cells_unnamed"]:
        cells += f"; about {status['cells_unnamed']:,} have no name yet"
    replications = f"{status['replications']:,}"
    if wanted := status["replications_wanted"]:
        # Rounded down, so that 100% means all.
        replications += f" of {wanted:,} ({100 * status['replications'] // wanted}%)"
    return {"cells": cells, "replications": replications, "counted": _ago(status["counted"])}


def _lines(status: dict[str, Any]) -> dict[str, str]:
    lines = {}
    if status["started"]:
        lines["driver"] = f"process {status['pid']} on {status['host']}"
        lines["times"] = f"began {_ago(status['started'])}, last heard of {_ago(status['updated'])}"
    if status["state"] == "running":
        hosts = [f"{count} on {host}" for host, count in sorted(status["hosts"].items())]
        more = [f"and {len(hosts) - _MAX_HOSTS:,} more hosts"] if len(hosts) > _MAX_HOSTS else []
        lines["workers"] = "\n".join([f"{status['workers']:,}", *hosts[:_MAX_HOSTS], *more])
    if status["cells"]:
        lines |= _progress_lines(status)
    elif status["state"] == "finished":
        lines["cells"] = "none"
    if status["state"] == "running":
        left = status["seconds_left"]
        lines["time left"] = "not known yet" if left is None else f"about {_duration(left)}, at the pace so far"
    return lines


def _show_estimates(status: dict[str, Any]) -> None:
    estimates = status["estimates"]
    lines = []
    for row in estimates:
        figures = number(row["opt_mean"], 3), number(row["ratio"]), interval(row["ratio_low"], row["ratio_high"])
        note = (row["note"] or "").partition(". ")[0]
        remark = "; ".join(filter(None, (row.get("verdict"), note)))
        lines.append([row["instance"], row["algorithm"], f"{row['replications']:,}", *figures, remark])
    if lines:
        show_table(["instance", "algorithm", "reps", "E[OPT]", "ratio", "95% interval", ""], lines)
    if status["rows"] > len(estimates):
        print(f"... and {status['rows'] - len(estimates):,} more; --all-rows reads the whole folder for them")


def show(status: dict[str, Any]) -> None:
    reason = f": {status['reason']}" if status["reason"] else ""
    flaws = ["has gaps"] if status["gaps"] else []
    if any(row.get("verdict") == "violated" for row in status["estimates"]):
        flaws.append("violates an expectation")
    if status["state"] == "finished" and flaws:
        reason = f", but {' and '.join(flaws)}"
    print(printable(f"The {status['command'] or 'run'} in {status['folder']} {_STATES[status['state']]}{reason}"))
    for name, text in _lines(status).items():
        print(printable(f"  {name:<13} {text}".replace("\n", "\n" + " " * 18)))
    _show_estimates(status)
    for row in status["failures"][:_MAX_FAILURES]:
        print(printable(f"failed: {row['algorithm']} on {row['instance']}: {row['error']}"))
    for gap in status["gaps"][:_MAX_FAILURES]:
        print(printable(f"gap: {gap}"))


def main(folder: str, as_json: bool, all_rows: bool) -> int:
    status = execute(location_of(folder), all_rows)
    if as_json:
        print(json.dumps(status, indent=1))
    else:
        show(status)
    return 0
