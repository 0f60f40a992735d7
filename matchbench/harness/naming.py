"""Names for cells in tables and figures: as short as can be, and never one name for two things."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from matchbench.harness.store.tables import Row


def grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    groups: dict[Hashable, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return list(groups.values())


def varying(rows: Sequence[Mapping[str, Any]], group: str) -> dict[str, list[str]]:
    """For each instance or algorithm among the rows, its parameters that take several values."""
    seen: dict[str, dict[str, set[Any]]] = {}
    for row in rows:
        values = seen.setdefault(row[group], {})
        for key, value in row.items():
            if key.startswith(f"{group}.") or (key == "seed" and group == "instance"):
                values.setdefault(key, set()).add(value)
    return {name: [key for key, found in values.items() if len(found) > 1] for name, values in seen.items()}


def described(row: Mapping[str, Any], group: str, keys: Iterable[str]) -> str:
    """An instance or algorithm with some of its parameters: "sampling rounds=4"."""
    values = ((key.partition(".")[2] or "run_seed", row.get(key)) for key in keys)
    shown = (f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in values if v is not None)
    return " ".join([row[group], *shown])


def names(rows: Sequence[Row], group: str, without: str = "") -> list[str]:
    keys = varying(rows, group)
    return [described(row, group, [key for key in keys[row[group]] if key != without]) for row in rows]


def _told_apart(rows: list[Row], group: str, same: Callable[[Row], Hashable], version: str) -> None:
    """Where rows that are the `same` by name differ in `version`, add that to their label."""
    for alike in grouped((row for row in rows if row.get(version)), same):
        versions = grouped(alike, lambda row: row[version])
        for one in versions if len(versions) > 1 else ():
            when = "" if any(row.get("current", True) for row in one) else "earlier, "
            for row in one:
                row[group] = f"{row[group]} ({when}{row[version][:6]})"


def named(rows: Sequence[Row]) -> list[Row]:
    """The rows, with a `setting` and a `variant`: the instance and the algorithm with the parameters that vary.

    A file that was edited, or a second class of the same name, gets a few digits of its hash in its label.
    """

    def stated(row: Row) -> str:
        return repr([row["instance"], *(item for item in row.items() if item[0].startswith("instance."))])

    def read_as(row: Row) -> Hashable:
        return row["instance"], row.get("instance.path")

    result = [dict(row) for row in rows]
    _told_apart(result, "instance", read_as, "origin")
    _told_apart(result, "instance", stated, "instance_hash")
    _told_apart(result, "algorithm", lambda row: row["algorithm"], "code_version")
    for row, setting, variant in zip(result, names(result, "instance"), names(result, "algorithm"), strict=True):
        row |= {"setting": setting, "variant": variant}
    counts = Counter((row["setting"], row["variant"]) for row in result)
    for row in result:
        if counts[row["setting"], row["variant"]] > 1:
            row["variant"] += f" (cell {row['cell'][:6]})"
    return result
