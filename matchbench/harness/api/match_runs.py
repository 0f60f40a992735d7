"""Solve one match run and return its exchange, without simulating anything."""

from typing import Any

import numpy as np
import pandas as pd

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.planners.registry import planner_for
from matchbench.harness.api.keywords import Objective, OneInstance
from matchbench.harness.api.loading import load_instance
from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.watching import watched
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.instances.building.common_keys import NOTHING_IS_RANDOM
from matchbench.harness.instances.building.holders import InMemory
from matchbench.harness.planning import tables
from matchbench.harness.planning.rules import programme_of
from matchbench.harness.terminal.console import tell


def match_run(
    instance: OneInstance, objective: Objective = "uk", *, optimum_time_limit: float | None = None, **options: Any
) -> pd.DataFrame:
    """Pick the exchange that a programme's rules would, in a pool of arcs.

    Parameters
    ----------
    instance, options
        As for `load_instance`. So a pool that was loaded with its scores keeps them.
    objective
        "transplants", "score", "uk", or a list of criteria, each optimised among the optima of those before it. A
        criterion is the name of a built-in one, or a function of a `Candidate` whose sum is to be greatest.
    optimum_time_limit
        The seconds after which to give up with an error.

    Returns
    -------
    A row for each transplant, with the columns of `exchange.csv`. Its `attrs["values"]` has each criterion's total.

    Cost
    ----
    An integer program for each criterion. By the UK's rules, a few seconds for a thousand pairs like the UK's.

    Examples
    --------
    >>> exchange = mb.match_run("cycle_and_chain", "transplants")
    >>> exchange.groupby("kind").size().to_dict(), exchange.attrs["values"]
    ({'chain': 3, 'cycle': 3}, {'transplants': 6.0})
    """
    pool = load_instance(instance, **options)
    planner = planner_for(pool)
    require(planner.programme, "match_run needs a pool of arcs: give max_cycle or max_chain")
    known = instance.notes if isinstance(instance, Instance) else ()
    for note in pool.notes:
        # A match run has no use for probabilities, so the note that there are none is skipped.
        if note not in known and not note.startswith(NOTHING_IS_RANDOM):
            tell(f"note: the pool: {note}")
    entry = programme_of(GridBuilder(Catalogue()), planner, {"objective": objective})
    with watched(EngineSettings(optimum_time_limit=optimum_time_limit)):
        programme: Any = entry.settled(NamedInstance("the pool", InMemory(pool), {})).algorithm
        chosen = programme.match_run(pool)
    rows = tables.exchange_rows(planner, np.array(chosen.arcs, np.int64), tables.edge_row)
    exchange = pd.DataFrame(rows, columns=tables.columns_of_exchange(planner))
    exchange.attrs["values"] = dict(zip(programme.criteria_names, chosen.values, strict=True))
    return exchange
