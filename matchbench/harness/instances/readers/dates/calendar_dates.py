"""Parse calendar dates, with an optional time of day, in the formats of registries and spreadsheets."""

import re
import shlex
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.instances.readers.reading import Account

EXCEL = "excel"
NUMBER = "number"
FAR_YEAR = 9000
"""A date in this year or later, such as 9999-12-31, is a placeholder for no date."""
_EXCEL_START = datetime(1899, 12, 30)
_PLAUSIBLE_SERIALS = (29221, 58439)
"""Excel's serial numbers for the years from 1980 to 2059. A column of such numbers may hold dates."""
_PLAUSIBLE_YEARS = range(1950, 2100)
"""Numbers such as 20240331 may be dates only if all their years are in this range."""
_ALL_DIGITS = {
    6: ("%Y%m", "%y%m%d", "%d%m%y", "%m%d%y"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    12: ("%Y%m%d%H%M",),
    14: ("%Y%m%d%H%M%S",),
}
"""The patterns of dates without separators, by their length."""
_ORDERS = {"ymd": "year", "dmy": "day", "mdy": "month"}
"""The orders of a date's parts, and the part with which each starts."""
_BEFORE_TIME_OF_DAY = re.compile(r"(?<=\d)(?:(?:,?\s+|:)(?=\d{1,2}:\d\d)|T(?=\d))")
_CLOCK = re.compile(r"(?i)(?P<time>[\d:.,]+)\s*(?P<half>[AP]M)?\s*([A-Z]{1,5})?\s*(?P<offset>[+-][\d:]+)?")
_DAY = re.compile(
    r"\d{1,4}([-/. ]|\. )\d{1,2}\1\d{1,4}\.?|\d{4}[-/]\d{1,2}|\d{1,2}[-/]\d{4}"
    r"|(\d{1,4}[-/. ]*)?(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*([-/., ]*\d{1,4}){1,2}"
)
_YEAR_DOT_MONTH = re.compile(r"(19[5-9]|20\d)\d\.(0[1-9]|1[0-2]?)")
_BASIC_ISO = re.compile(r"\d{8}T\d.*")


def looks_like_a_date(text: str) -> bool:
    """Whether the text has the shape of a date, and cannot be a number."""
    return bool(_DAY.fullmatch(_split(text)[0]) or _BASIC_ISO.fullmatch(text))


def _split(text: str) -> tuple[str, str]:
    """Split a text into its date and its time of day, which may be empty."""
    day, *clock = _BEFORE_TIME_OF_DAY.split(text, maxsplit=1)
    return day, "".join(clock)


def _time_of_day(clock: str) -> time:
    """Parse a time. A numeric UTC offset is used, but a zone's name is ignored, since CST and others are ambiguous."""
    found = _CLOCK.fullmatch(clock or "00:00")
    if not found:
        raise ValueError(clock)
    offset = re.sub(r"^([+-])(\d)\b", r"\g<1>0\2", found["offset"] or "")
    moment = time.fromisoformat(re.sub(r"^\d:", r"0\g<0>", found["time"]) + offset)
    if not found["half"]:
        return moment
    if not 1 <= moment.hour <= 12:
        raise ValueError(clock)
    return moment.replace(hour=moment.hour % 12 + (12 if found["half"].upper() == "PM" else 0))


def _in_utc(moment: datetime) -> datetime:
    # Dates in the years 1 and 9999 could overflow when converted, and are only placeholders.
    if moment.tzinfo and date.min.year < moment.year < date.max.year:
        moment = moment.astimezone(UTC)
    return moment.replace(tzinfo=None)


def _by_pattern(text: str, pattern: str) -> datetime | None:
    """Parse with a strptime pattern, which may cover the whole text or only its date. None if it does not fit."""
    day, clock = _split(text)
    # A numeric column has lost the leading zero of the day or the month.
    if day.isdigit() and pattern in ("%d%m%Y", "%m%d%Y"):
        text = text.zfill(8)
    # It has lost trailing zeros too, so October 2024 is 2024.1.
    if pattern == "%Y.%m" and text.endswith(".1"):
        text += "0"
    with suppress(ValueError):
        return _in_utc(datetime.strptime(text, pattern))
    with suppress(ValueError):
        return _in_utc(datetime.combine(datetime.strptime(day, pattern), _time_of_day(clock)))
    return None


def _code(part: str, field: str) -> str:
    """The strptime directive for the year, month or day (`part` is "y", "m" or "d") that is written as `field`."""
    if part == "y":
        return "%y" if len(field) == 2 else "%Y"
    if part == "m" and field.isalpha():
        return "%b" if len(field) == 3 else "%B"
    return f"%{part}"


def _patterns(text: str) -> dict[str, str]:
    """For each order of year, month and day, the strptime pattern that the text's date would have."""
    day, _ = _split(text)
    if day.isdigit():
        return {"ymd": "%Y%m%d"} if len(day) == 8 else {}
    pieces = re.split(r"(\d+|[A-Za-z]+)", day)
    fields = pieces[1::2]
    patterns = {}
    for order in _ORDERS:
        parts = order if len(fields) == 3 else order.replace("d", "")
        if len(parts) == len(fields):
            pieces[1::2] = map(_code, parts, fields)
            patterns[order] = "".join(pieces)
    return patterns


def _readings(text: str) -> dict[str, datetime]:
    """The text's date under each order of year, month and day that gives a valid one."""
    found = {order: _by_pattern(text, pattern) for order, pattern in _patterns(text).items()}
    return {order: moment for order, moment in found.items() if moment}


def _has_unambiguous_order(text: str) -> bool:
    """Whether the format alone fixes the order: a four-digit year comes first, or is with at most one other number."""
    day, _ = _split(text)
    has_whole_year = re.search(r"\d{4}", day)
    return bool(has_whole_year and (has_whole_year.start() == 0 or len(re.findall(r"\d+", day)) < 3))


def _setting(pattern: str) -> str:
    return shlex.quote(f"instance.date_format={pattern}")


def _settings(text: str, orders: Iterable[str]) -> str:
    patterns = _patterns(text)
    return " or ".join(f"{_setting(patterns[order])} if the {_ORDERS[order]} comes first" for order in orders)


def _no_date(text: str, place: str) -> InputError:
    if looks_like_a_date(text) or (text.isdigit() and len(text) == 8):
        return InputError(f"{place} {text!r} is no day of the calendar, or no time of day")
    if _serial(text):
        return InputError(f"{place} {text!r} is a number among dates; if it is Excel's, set {_setting(EXCEL)}")
    return InputError(
        f"{place} {text!r} is no date in a spelling that is known; give its pattern, as {_setting('%d/%m/%Y')} does"
    )


def _common_order(readings: Mapping[str, Mapping[str, datetime]], places: Mapping[str, str], account: Account) -> str:
    """The one order of year, month and day under which all the ambiguous dates are valid."""
    doubtful = [text for text in readings if not _has_unambiguous_order(text)]
    orders = list(_ORDERS)
    for text in doubtful:
        left = [order for order in orders if order in readings[text]]
        require(left, f"{places[text]} {text!r} cannot have the {_ORDERS[orders[0]]} first, as earlier dates do")
        orders = left
    for text in doubtful:
        if len({readings[text][order] for order in orders}) > 1:
            raise InputError(f"{places[text]} {text!r} can be read in several ways; set {_settings(text, orders)}")
    if not doubtful:
        return orders[0]
    for text, found in readings.items():
        moment = found.get("ymd")
        if moment and _has_unambiguous_order(text) and moment.day <= 12 and moment.day != moment.month:
            raise InputError(
                f"{places[doubtful[0]]} {doubtful[0]!r} is spelt unlike {text!r}. A spreadsheet that converts only "
                f"some dates swaps their days and months; if {text!r} is right, set {_settings(doubtful[0], orders)}"
            )
    account.notes.append(f"its dates were read with the {_ORDERS[orders[0]]} first, since no other order fits them all")
    return orders[0]


def _by_inferred_format(places: Mapping[str, str], account: Account) -> dict[str, datetime]:
    readings = {text: _readings(text) for text in places}
    for text, found in readings.items():
        if not found:
            raise _no_date(text, places[text])
    # Placeholders such as 31.12.9999 often have a different format from the real dates.
    real = {text: found for text, found in readings.items() if max(found.values()).year < FAR_YEAR}
    order = _common_order(real, places, account)
    return {text: found.get(order) or next(iter(found.values())) for text, found in readings.items()}


def _serial(text: str) -> datetime | None:
    """Parse an Excel serial number, which counts days. It is rounded to seconds, since Excel keeps too few digits."""
    with suppress(ValueError, OverflowError):
        return _EXCEL_START + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    return None


def _by_format(text: str, place: str, date_format: str) -> datetime:
    moment = _serial(text) if date_format == EXCEL else _by_pattern(text, date_format)
    # A workbook's date cells are converted to text with the year first, whatever the format of its text cells.
    if moment is None and re.match(r"\d{4}-", text) and not date_format.startswith("%Y-"):
        moment = _readings(text).get("ymd")
    if moment is None:
        raise InputError(f"{place} {text!r} is no date under {_setting(date_format)}")
    return moment


def check_format(date_format: str) -> None:
    if date_format in (EXCEL, NUMBER):
        return
    sample = datetime(2024, 3, 31, tzinfo=UTC)
    with suppress(ValueError, re.error):
        if datetime.strptime(sample.strftime(date_format), date_format).year == sample.year:
            return
    raise InputError(
        f"instance.date_format must be {EXCEL}, {NUMBER}, or a pattern of strptime with a year in it, such as "
        f"%d/%m/%Y; it is {date_format!r}"
    )


def moments_of(places: Mapping[str, str], account: Account) -> dict[str, datetime]:
    """Parse the keys of `places` as dates. Its values say where each text first occurs, for messages."""
    date_format = account.keys.get("date_format")
    if date_format is None:
        return _by_inferred_format(places, account)
    return {text: _by_format(text, place, date_format) for text, place in places.items()}


def formats_of_numbers(texts: Iterable[str]) -> list[str]:
    """The values of `instance.date_format` under which all these numbers would be dates in plausible years."""
    distinct = set(texts)
    if not distinct:
        return []
    earliest, latest = (_EXCEL_START + timedelta(days) for days in _PLAUSIBLE_SERIALS)
    if all((moment := _serial(text)) and earliest <= moment <= latest for text in distinct):
        return [EXCEL]
    if all(map(_YEAR_DOT_MONTH.fullmatch, distinct)) and any(len(text) == 7 for text in distinct):
        return ["%Y.%m"]
    if not all(map(str.isdigit, distinct)):
        return []
    lengths = {8 if len(text) == 7 else len(text) for text in distinct}
    patterns = _ALL_DIGITS.get(lengths.pop(), ()) if len(lengths) == 1 else ()

    def fits(pattern: str) -> bool:
        return all((moment := _by_pattern(text, pattern)) and moment.year in _PLAUSIBLE_YEARS for text in distinct)

    return [*filter(fits, patterns)]


def numbers_or_dates(place: str, text: str, formats: Iterable[str]) -> InputError:
    choices = " or ".join(map(_setting, formats))
    return InputError(
        f"{place} {text!r} looks like a date that is written as a number. If it is, set {choices}; if the numbers are "
        f"times in a unit of your own, set {_setting(NUMBER)}"
    )
