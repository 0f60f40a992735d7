"""Read when a pool's people come and go: as numbers in any unit of time, or as calendar dates."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.assemble import Where, refuse
from matchbench.harness.instances.people import NO_VALUE
from matchbench.harness.instances.reading import Account

_DAYS_A_MONTH = 365.25 / 12
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d{1,2})\2(\d{1,2})([T ].*)?")
_DIGITS_ONLY = re.compile(r"((?:19|20)\d\d)()(0[1-9]|1[0-2])([0-3]\d)")
_YEAR_LAST = re.compile(r"\d{1,2}([-/. ])\w{1,9}\1\d{2}(\d{2})?([T ].*)?|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}")
_LATEST = 1e15


def is_blank(text: str) -> bool:
    return text.lower() in NO_VALUE or text == "NaT"


def are_calendar_dates(columns: Sequence[Sequence[str]]) -> bool:
    """A number such as 20240331 is taken for a date only if all the others look like one too."""
    given = [text for texts in columns for text in texts if not is_blank(text)]
    has_date = any(_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text) for text in given)
    return has_date or all(map(_DIGITS_ONLY.fullmatch, given))


def _day(text: str, name: str, place: str) -> float:
    """A date as a number of days. Any time of day is dropped."""
    if is_blank(text):
        return np.nan
    found = _YEAR_FIRST.fullmatch(text) or _DIGITS_ONLY.fullmatch(text)
    if not found:
        raise InputError(f"{place}: the {name} {text!r} must have its year first, as 2024-03-31 does")
    try:
        return datetime(int(found[1]), int(found[3]), int(found[4])).toordinal()
    except ValueError:
        raise InputError(f"{place}: the {name} {text!r} is no day of the calendar") from None


def in_months(columns: dict[str, list[str]], where: Where, account: Account) -> dict[str, Array]:
    """Columns of calendar dates as months since the first arrival."""
    days = {
        name: np.array([_day(text, name, where(row)) for row, text in enumerate(texts)])
        for name, texts in columns.items()
    }
    if np.isnan(days["arrival"]).all():
        return days
    first = np.nanmin(days["arrival"])
    account.notes.append(
        f"its dates count in months of {_DAYS_A_MONTH} days from {datetime.fromordinal(int(first)):%F}"
    )
    return {name: (values - first) / _DAYS_A_MONTH for name, values in days.items()}


def check_stays(arrival: Array, departure: Array, where: Where) -> None:
    """A date that is not given is NaN."""
    refuse(departure < arrival, where, lambda row: "the departure is before the arrival")
    for name, times in {"arrival": arrival, "departure": departure}.items():
        is_wrong = (times < 0) | (times > _LATEST)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise InputError(f"{where(row)}: the {name} must be a time from 0 to {_LATEST:g}, not {times[row]:g}")
