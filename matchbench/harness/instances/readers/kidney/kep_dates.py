"""The dates of kep_solver's dynamic instances, which are in whole periods."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.market.part import Dates
from matchbench.harness.instances.readers.dates.stays import check_stays, without_open_ends
from matchbench.harness.instances.readers.graphs.networks import as_number
from matchbench.harness.instances.readers.reading import Account

FAILURES = "failing_transplants"
FIELDS = frozenset({"arrival", "departure", "temporary_departures", FAILURES})


def dates_of(people: Mapping[int, tuple[str, dict[str, Any]]], n: int, fails: Array | None, account: Account) -> Dates:
    """The dates of the n vertices. `people` maps a vertex to its location in the file and its entry, if it has one."""
    arrival = np.full(n, np.nan)
    departure = np.full(n, np.nan)
    absences = []
    for v, (place, entry) in people.items():
        for name, dates in {"arrival": arrival, "departure": departure}.items():
            if entry.get(name) is not None:
                dates[v] = as_number(entry[name], f"the {name}", place)
        periods = entry.get("temporary_departures") or []
        require(isinstance(periods, list), f"{place}: temporary_departures must be a list of periods")
        for period in periods:
            start = as_number(period, "a temporary departure", place)
            require(0 <= start < np.inf, f"{place}: a temporary departure must be a period from 0 on, not {start:g}")
            absences.append((v, start, start + 1))
    departure = without_open_ends(arrival, departure, account)
    check_stays(arrival, departure, lambda v: people[v][0])
    return Dates(arrival, departure, np.array(absences, float).reshape(-1, 3), fails)
