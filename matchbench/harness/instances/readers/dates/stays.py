"""Arrival and departure times: either numbers in any unit, or calendar dates, which are converted to months."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta

import numpy as np

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.assemble import Where, refuse
from matchbench.harness.instances.readers.dates import calendar_dates
from matchbench.harness.instances.readers.kidney.people import NO_VALUE
from matchbench.harness.instances.readers.reading import Account, listed

Texts = Mapping[str, Sequence[str]]
"""The column `arrival`, and perhaps `departure` or `deadline`."""
_DAYS_A_MONTH = 365.25 / 12
_MAX_TIME = 1e15
"""The upper limit of an arrival or a departure, which is the same as that of a market's horizon."""
_NO_DATE = re.compile(r"(?i)\+?inf(inity)?|NaT|(0{2,4}[-/.]0{2}[-/.]0{2,4}|9{2,4}[-/.]99[-/.]9{2,4})([ T].*)?")
_NUMERIC_PLACEHOLDERS = frozenset({"00000000", "99999999"})
"""In a column of calendar dates, these mean no date too."""
_MAX_AFTER_ARRIVALS = timedelta(days=50 * 365)
"""A date more than this long after the last arrival, such as 2099-12-31, is a placeholder for no date."""
_EPOCHS = frozenset({(1, 1, 1), (1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 1), (1970, 1, 1)})
"""The first days of the calendars of databases and spreadsheets, which write them for a missing date."""
_MAX_BEFORE_ARRIVALS = timedelta(days=10 * 365)
"""One of the `_EPOCHS` is a placeholder only if it is more than this long before the first real arrival."""


def is_blank(text: str) -> bool:
    return text.lower() in NO_VALUE or bool(_NO_DATE.fullmatch(text))


def _is_given(text: str) -> bool:
    return not is_blank(text) and text not in _NUMERIC_PLACEHOLDERS


def _given(texts: Sequence[str]) -> list[str]:
    return list(filter(_is_given, texts))


def seem_to_be_dates(texts: Sequence[str]) -> bool:
    """Whether most of a column's values are calendar dates, or all are numbers that could be."""
    given = _given(texts)
    spelt_as_dates = sum(map(calendar_dates.looks_like_a_date, given))
    return 2 * spelt_as_dates > len(given) or bool(calendar_dates.formats_of_numbers(given))


def are_calendar_dates(columns: Texts, where: Where, account: Account) -> bool:
    """Whether the columns hold calendar dates rather than times in the user's own unit.

    Arrivals that all look like 20240331 are dates. Other numbers that look like dates need `instance.date_format`.
    """
    if date_format := account.keys.get("date_format"):
        calendar_dates.check_format(date_format)
        return date_format != calendar_dates.NUMBER
    if any(calendar_dates.looks_like_a_date(text) for texts in columns.values() for text in _given(texts)):
        return True
    arrivals = _given(columns["arrival"])
    formats = calendar_dates.formats_of_numbers(arrivals)
    if formats and "%Y%m%d" not in formats:
        place = f"{where(columns['arrival'].index(arrivals[0]))}: the arrival"
        raise calendar_dates.numbers_or_dates(place, arrivals[0], formats)
    return bool(formats)


def _placeholders(moments: Mapping[str, datetime], arrivals: set[str], account: Account) -> set[str]:
    """The texts that are valid dates, but are placeholders for a missing one."""
    first_days = {text for text, moment in moments.items() if moment.timetuple()[:3] in _EPOCHS}
    last_days = {text for text, moment in moments.items() if moment.year >= calendar_dates.FAR_YEAR}
    real = [moments[text] for text in arrivals - first_days - last_days]
    if not real:
        return last_days
    earliest = min(real)
    latest = max(real)
    early = {text for text in first_days if earliest - moments[text] > _MAX_BEFORE_ARRIVALS}
    late = {text for text, moment in moments.items() if moment - latest > _MAX_AFTER_ARRIVALS}
    return early | (late & arrivals if account.reading.keeps_open_ends else late)


def _note_placeholders(texts: Sequence[str], account: Account) -> None:
    if texts:
        account.notes.append(f"these stand for no date, and were read as blanks: {listed(texts)}")


def _same_day_as_arrival(arrival: datetime | None, departure: datetime | None) -> datetime | None:
    """Move a departure that has no time of day to the time of the arrival, if they are on the same day."""
    if arrival and departure and departure == datetime.combine(arrival, time()):
        return arrival
    return departure


def _end_of_day(moment: datetime | None) -> datetime | None:
    if moment is None:
        return None
    # Adding a day to the last day of the year 9999 would overflow.
    return datetime.combine(min(moment, datetime.max - timedelta(days=1)), time()) + timedelta(days=1)


def in_months(columns: Texts, where: Where, account: Account) -> dict[str, Array]:
    """Columns of calendar dates as months since the first arrival. A deadline gives a departure at its day's end."""
    places: dict[str, str] = {}
    for name, texts in columns.items():
        for row, text in enumerate(texts):
            if text not in places and _is_given(text):
                places[text] = f"{where(row)}: the {name}"
    moments = calendar_dates.moments_of(places, account)
    placeholders = _placeholders(moments, moments.keys() & columns["arrival"], account)
    _note_placeholders(sorted(placeholders), account)
    dated = {
        name: [None if text in placeholders else moments.get(text) for text in texts] for name, texts in columns.items()
    }
    if "deadline" in dated:
        dated["departure"] = [*map(_end_of_day, dated["deadline"])]
    elif "departure" in dated:
        dated["departure"] = [*map(_same_day_as_arrival, dated["arrival"], dated["departure"])]
    first = min(filter(None, dated["arrival"]), default=datetime.min)
    start = f"{first:%F}" if first.time() == time() else f"{first:%F %T}"
    account.notes.append(f"its dates count in months of {_DAYS_A_MONTH} days from {start}")

    def months(moment: datetime | None) -> float:
        return np.nan if moment is None else (moment - first) / timedelta(days=1) / _DAYS_A_MONTH

    return {name: np.array([*map(months, column)]) for name, column in dated.items()}


def without_open_ends(arrival: Array, departure: Array, account: Account) -> Array:
    """Replace a numeric departure such as 9999 or 99999 by NaN, if it is far beyond all the other times."""
    is_nines = np.isin(departure, [10.0**digits - 1 for digits in range(4, 16)])
    latest = np.nanmax(np.concatenate([[0], arrival, departure[~is_nines]]))
    is_open = is_nines & (departure > 2 * latest) & (not account.reading.keeps_open_ends)
    _note_placeholders([f"{value:.0f}" for value in np.unique(departure[is_open])], account)
    return np.where(is_open, np.nan, departure)


def check_stays(arrival: Array, departure: Array, where: Where, advice: Callable[[int], str] = lambda row: "") -> None:
    """Validate the times, where NaN means not given. `advice` ends the message for a departure before its arrival."""
    refuse(departure < arrival, where, lambda row: f"the departure is before the arrival{advice(row)}")
    for name, times in {"arrival": arrival, "departure": departure}.items():
        is_wrong = (times < 0) | (times > _MAX_TIME)
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise InputError(f"{where(row)}: the {name} must be a time from 0 to {_MAX_TIME:g}, not {times[row]:g}")
