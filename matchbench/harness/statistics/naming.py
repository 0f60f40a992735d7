"""The shortest unambiguous names for cells in tables and figures."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, TypeVar

from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.tables import Row

Item = TypeVar("Item")


def grouped(rows: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return list(groups.values())


class Side(NamedTuple):
    """One side of a cell, its instance or its algorithm: the label, and the parameters keyed by column name."""

    label: str
    parameters: Mapping[str, Any]

    def described(self, keys: Iterable[str]) -> str:
        """The label, followed by each of these parameters that is set: "sampling rounds=4"."""
        words = [self.label]
        for key in keys:
            # The run's seed is the only key with no `instance.` or `algorithm.` prefix.
            name = key.partition(".")[2] or "run_seed"
            value = self.parameters.get(key)
            if value is not None:
                words.append(f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}")
        return " ".join(words)


def side(group: str, label: str, columns: Mapping[str, Any]) -> Side:
    prefix = f"{group}."
    return Side(label, {key: value for key, value in columns.items() if key.startswith(prefix)})


def instance_of(row: Summary) -> Side:
    return Side(row.instance, {"seed": row.seed, **side("instance", "", row.parameters).parameters})


def algorithm_of(row: Summary) -> Side:
    return side("algorithm", row.algorithm, row.parameters)


def varying(sides: Iterable[Side]) -> dict[str, list[str]]:
    """For each label, its parameters that take several values."""
    seen: dict[str, dict[str, set[Any]]] = {}
    for label, parameters in sides:
        values = seen.setdefault(label, {})
        for key, value in parameters.items():
            values.setdefault(key, set()).add(value)
    return {label: [key for key, found in values.items() if len(found) > 1] for label, values in seen.items()}


def names(sides: Sequence[Side], without: str = "") -> list[str]:
    """Each side's label, with the parameters that tell it from others of that label. The key `without` is omitted."""
    keys = varying(sides)
    return [one.described(key for key in keys[one.label] if key != without) for one in sides]


def _mark_versions(rows: list[Summary], row_names: Iterable[Hashable], version: str, label: str) -> None:
    """Where rows of the same name differ in the field `version`, add a few of its digits to their field `label`."""
    by_name: dict[Hashable, dict[str, list[Summary]]] = {}
    for row, name in zip(rows, row_names, strict=True):
        if found := getattr(row, version):
            by_name.setdefault(name, {}).setdefault(found, []).append(row)
    for versions in by_name.values():
        if len(versions) == 1:
            continue
        for found, of_one_version in versions.items():
            when = "" if any(row.current for row in of_one_version) else "earlier, "
            for row in of_one_version:
                setattr(row, label, f"{getattr(row, label)} ({when}{found[:6]})")


def named(rows: Sequence[Summary]) -> list[Summary]:
    """Copies of the rows, with `setting` and `variant` filled in.

    If a file was edited, or two classes have the same name, the label gets a few digits of the content's hash.
    """
    result = [copy(row) for row in rows]
    keys = [instance_of(row).parameters for row in result]
    files = [(row.instance, row.parameters.get("instance.path")) for row in result]
    _mark_versions(result, files, "origin", label="instance")
    instances = [(row.instance, repr(own)) for row, own in zip(result, keys, strict=True)]
    _mark_versions(result, instances, "instance_hash", label="instance")
    _mark_versions(result, [row.algorithm for row in result], "code_version", label="algorithm")
    settings = names([Side(row.instance, own) for row, own in zip(result, keys, strict=True)])
    variants = names([algorithm_of(row) for row in result])
    counts = Counter(zip(settings, variants, strict=True))
    with_names = list(zip(result, settings, variants, strict=True))
    current = {(setting, variant) for row, setting, variant in with_names if row.current}
    for row, setting, variant in with_names:
        row.setting = setting
        row.variant = variant
        if counts[setting, variant] > 1:
            when = "earlier, " if not row.current and (setting, variant) in current else ""
            row.variant += f" ({when}cell {row.cell[:6]})"
    return result


def named_among(rows: Sequence[Row], is_wanted: Callable[[Row], Any]) -> list[tuple[str, Row]]:
    """The wanted rows of any table of results, each paired with a description that tells it from all other rows."""
    if not any(map(is_wanted, rows)):
        return []
    instances = []
    algorithms = []
    for row in rows:
        keys = {"seed": row.get("seed"), **side("instance", "", row).parameters}
        instances.append(Side(row["instance"], keys))
        keys = {"algorithm.budget": row.get("budget"), **side("algorithm", "", row).parameters}
        algorithms.append(Side(row["algorithm"] or "the best policy", keys))
    described = zip(names(algorithms), names(instances), rows, strict=True)
    return [(f"{algorithm} on {instance}", row) for algorithm, instance, row in described if is_wanted(row)]
