"""The programme's own rules as a rival to the plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.planners.protocol import Ordered, Planner
from matchbench.harness.config.command_keys import PlanSettings
from matchbench.harness.engine.driver import call, succeeded
from matchbench.harness.engine.jobs import Task
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import NamedAlgorithm
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.planning import tables
from matchbench.harness.store.tables import write_csv
from matchbench.harness.terminal.console import tell

RULES_FILE = "programme.csv"
_NO_RULES = "none"


class Rules(NamedTuple):
    """The programme as an algorithm, and what it orders in this round."""

    entry: NamedAlgorithm
    ordered: Ordered


def programme_of(builder: GridBuilder, planner: Planner, keys: dict[str, Any]) -> NamedAlgorithm:
    """The algorithm that follows the programme's rules, with these config keys.

    It is looked up by its class, since a user may have a config file of their own that is called programme.
    """
    entries = builder.algorithms({"_target_": planner.programme, "label": tables.PROGRAMME} | keys)
    require(len(entries) == 1, "give one objective, which may be a list of criteria, and one kind of recourse")
    return entries[0]


def rules_for(
    settings: PlanSettings, builder: GridBuilder, source: NamedInstance, planner: Planner
) -> NamedAlgorithm | None:
    """The programme's algorithm for the keys `objective` and `recourse`, or None if it is not compared.

    If neither key is set, it is left out of the comparison where it would be slow.
    """
    if settings.objective == _NO_RULES:
        return None
    keys = {key: value for key in ("objective", "recourse") if (value := getattr(settings, key)) is not None}
    if planner.programme is None:
        problem = "objective and recourse are for a pool of arcs: set instance.max_cycle or instance.max_chain"
        require(not keys, problem)
        return None
    entry = programme_of(builder, planner, keys)
    if keys:
        return entry.settled(source)
    try:
        planner.check_quick_match_run()
        return entry.settled(source)
    except InputError as error:
        tell(f"note: the programme's rules are not compared: {error}")
        return None


def run_rules(session: Session, planner: Planner, entry: NamedAlgorithm) -> Rules | None:
    """Solve the programme's match run. Returns None if it would order no new test, which leaves nothing to compare."""
    key = planner.instance.digest, planner.passed.tolist(), entry.identity
    task = Task("following the programme's rules", "objective=none leaves them out")
    (result,) = succeeded(session.compute([call(key, planner.ordered_by, entry.algorithm, task=task)], "the match run"))
    ordered = Ordered(*result)
    if not ordered.tests:
        tell("note: the programme's rules would order no new test, so they are not compared")
        return None
    return Rules(replace(entry, algorithm=planner.as_solved(entry.algorithm, ordered)), ordered)


def store_rules(folder: Path, planner: Planner, rules: Rules | None) -> None:
    """Write the programme's tests. If there are none, empty any file that an earlier run left in the folder."""
    if rules is None and not (folder / RULES_FILE).exists():
        return
    rows = []
    if rules:
        chosen = set(rules.ordered.chosen)
        rows = [tables.edge_row(planner, edge) | {"in_exchange": edge in chosen} for edge in rules.ordered.tests]
    write_csv(folder / RULES_FILE, rows, tables.columns_of_programme(planner))
