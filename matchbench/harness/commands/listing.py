"""`matchbench list`."""

from typing import Any

from matchbench.harness.config.signatures import signature
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.instances.common_keys import Common
from matchbench.harness.terminal.console import show_table


def _row(name: str, entry: dict[str, Any], facts: tuple[str, ...]) -> list[str]:
    about = entry["_about_"] if isinstance(entry.get("_about_"), dict) else {}
    shown = {None: "null", True: "true", False: "false"}
    defaults = (
        f"{key}={shown[value] if value is None or isinstance(value, bool) else value}"
        for key, value in entry.items()
        if not str(key).startswith("_")
    )
    return [name, *(str(about.get(fact, "")) for fact in facts), " ".join(defaults)]


def main(catalogue: Catalogue) -> int:
    for group, facts in (("algorithm", ("model", "weights", "summary")), ("instance", ("summary",))):
        rows = [_row(name, catalogue.entry(group, name), facts) for name in catalogue.usable(group)]
        rows.sort(key=lambda row: row[1] if "model" in facts else "")
        show_table([group, *facts, "parameters"], rows)
    print(
        f"Every instance also takes: {' '.join(signature(Common))}\nExperiments: "
        f"{', '.join(catalogue.usable('experiment'))}"
    )
    return 0
