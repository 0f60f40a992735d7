"""`matchbench list`: show the available names, or explain one. It reads only YAML files, so it runs no user code."""

import textwrap
from collections.abc import Mapping
from typing import Any

from matchbench.algorithms.models.registry import MODELS
from matchbench.harness.config.yaml_files import Catalogue, about_of, as_override, unknown
from matchbench.harness.instances.building.common_keys import common_keys
from matchbench.harness.terminal.console import printable, show_table

_WIDTH = 100
_KINDS = ("algorithm", "instance", "suite", "experiment")


def _value(value: Any) -> str:
    """Format a config value for display. Strings are not quoted, since the result is to be read and not typed."""
    if isinstance(value, list):
        return f"[{','.join(map(_value, value))}]"
    return as_override(value) if value is None or isinstance(value, bool) else str(value)


def _parameters(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if not str(key).startswith("_")}


def _as_keys(values: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={_value(value)}" for key, value in values.items())


def _show_all(catalogue: Catalogue) -> None:
    for group, facts in (("algorithm", ("model", "weights", "summary")), ("instance", ("summary",))):
        rows = []
        for name in catalogue.usable(group):
            entry = catalogue.skimmed(group, name)
            about = about_of(entry)
            rows.append([name, *(str(about.get(fact, "")) for fact in facts), _as_keys(_parameters(entry))])
        if "model" in facts:
            rows.sort(key=lambda row: row[1])
        show_table([group, *facts, "parameters"], rows)
    print(f"Every instance also takes: {' '.join(common_keys())}")
    rows = []
    for name in catalogue.usable("suite"):
        entry = catalogue.skimmed("suite", name)
        rows.append([name, str(entry.get("version", 1)), str(about_of(entry).get("summary", ""))])
    show_table(["suite", "version", "summary"], rows)
    print(f"Experiments: {', '.join(catalogue.usable('experiment'))}")
    print("matchbench list NAME explains any one of these.")


def _print_field(title: str, text: object) -> None:
    if text:
        print(textwrap.fill(printable(f"{title}: {text}"), _WIDTH, subsequent_indent="  ", break_on_hyphens=False))


def _explain_target(group: str, name: str, catalogue: Catalogue) -> None:
    about = catalogue.about(group, name)
    entry = catalogue.entry(group, name)
    for fact in ("model", "rule", "source", "guarantee", "weights"):
        _print_field(fact.capitalize(), about.get(fact))
    _print_field("Code", entry.get("_target_"))
    meanings = about["parameters"] if isinstance(about.get("parameters"), dict) else {}
    rows = [[f"{group}.{key}", _value(x), str(meanings.get(key, ""))] for key, x in _parameters(entry).items()]
    if rows:
        show_table(["parameter", "default", "meaning"], rows, width=_WIDTH)
    if group == "instance":
        _print_field("Like every instance it also takes", " ".join(key for key in common_keys() if key not in entry))


def _in_brief(entry: Any) -> str:
    """Describe an entry of a suite's or an experiment's list in one line."""
    if not isinstance(entry, dict):
        return str(entry)
    keys = {key: value for key, value in entry.items() if key not in ("name", "_target_", "label", "catches")}
    return f"{entry.get('name') or entry.get('_target_')} {_as_keys(keys)}".strip()


def _listed(keys: Any, group: str) -> list[Any]:
    return keys[group] if isinstance(keys, dict) and isinstance(keys.get(group), list) else []


def _explain_suite(name: str, catalogue: Catalogue) -> None:
    keys = catalogue.entry("suite", name)
    for key in ("model", "version", "leaks", "replications"):
        _print_field(key.capitalize(), keys.get(key))
    rows = []
    for entry in _listed(keys, "instances"):
        own = entry if isinstance(entry, dict) else {"name": entry}
        rows.append([str(own.get("label") or own.get("name", "")), _in_brief(entry), str(own.get("catches", ""))])
    show_table(["instance", "made by", "it is there to be hard for"], rows, width=_WIDTH)
    # A user's model is registered by the file of its algorithms.
    algorithm = "" if keys.get("model") in MODELS else " algorithm._target_=FILE.py:NAME"
    _print_field("To run it", f"matchbench compare suite={name}{algorithm}")


def _explain_experiment(name: str, catalogue: Catalogue) -> None:
    keys = catalogue.entry("experiment", name)
    _print_field("It builds on", ", ".join(map(str, _listed(keys, "defaults"))))
    for key in ("replications", "expect"):
        _print_field(key.capitalize(), _as_keys(keys[key]) if isinstance(keys.get(key), dict) else keys.get(key))
    rows = []
    for grid in _listed(keys, "grids") or [{}]:
        lists = (_listed(grid, group) or _listed(keys, group) for group in ("instances", "algorithms"))
        rows.append(["\n".join(map(_in_brief, entries)) for entries in lists])
    if any(map(any, rows)):
        show_table(["instances", "each with"], rows, width=_WIDTH)
    _print_field("To run it", f"matchbench run experiment={name}")


def _opening_comment(group: str, name: str, catalogue: Catalogue) -> str:
    words = []
    for line in catalogue.path(group, name).read_text(encoding="utf-8").splitlines():
        if not line.startswith("#"):
            break
        words.append(line.lstrip("# "))
    return " ".join(words)


def _explain(group: str, name: str, catalogue: Catalogue) -> None:
    summary = catalogue.about(group, name).get("summary") or _opening_comment(group, name, catalogue)
    _print_field(f"The {group} {name}", summary or "its file gives no summary")
    if group == "suite":
        _explain_suite(name, catalogue)
    elif group == "experiment":
        _explain_experiment(name, catalogue)
    else:
        _explain_target(group, name, catalogue)


def main(catalogue: Catalogue, wanted: str | None = None) -> int:
    """List everything, or explain `wanted`: a name, which may have its kind in front, as in `suite=kidney`."""
    if wanted is None:
        _show_all(catalogue)
        return 0
    kind, _, name = wanted.rpartition("=")
    if kind and kind not in _KINDS:
        raise unknown("kind", kind, _KINDS)
    kinds = [kind] if kind else _KINDS
    found = [group for group in kinds if name in catalogue.names(group)]
    if not found:
        raise unknown("name", name, (known for group in kinds for known in catalogue.names(group)))
    for place, group in enumerate(found):
        if place:
            print()
        _explain(group, name, catalogue)
    return 0
