"""Read what an input says of its donors and patients.

Most runs need none of it. So a value that cannot be read stops nothing: it counts as unknown, and a note says where.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import counted
from matchbench.algorithms.core.people import Donors
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.assemble import Where
from matchbench.harness.instances.reading import Account, listed

NO_VALUE = frozenset({"", "na", "n/a", "nan", "none", "null", "-", "?"})
"""What stands for a missing value, in lower case."""
_OLDEST = 120
_BLOOD_GROUP = re.compile(r"(AB|A|B|O|0)[12]?B?\s*(RH\s*D?)?\s*(\+|-|\+VE|-VE|POS|NEG|POSITIVE|NEGATIVE)?")


def _number(text: str) -> float:
    """A number as people type it, or NaN. As in any table, 85% is 0.85."""
    digits = unicodedata.normalize("NFKC", text).replace(",", ".")
    with suppress(ValueError):
        return float(digits[:-1].rstrip() + "e-2" if digits.endswith("%") else digits)
    return math.nan


def _up_to(top: float) -> Callable[[str], float | None]:
    def read(text: str) -> float | None:
        number = _number(text)
        return number if 0 <= number <= top else None

    return read


def _blood_group(text: str) -> str | None:
    """The ABO group, without any subgroup or rhesus factor. Some languages write 0 for O."""
    if not _BLOOD_GROUP.fullmatch(text.upper()):
        return None
    return "".join(antigen for antigen in "AB" if antigen in text.upper()[:3].partition(" ")[0]) or "O"


_READERS: dict[str, tuple[str, Callable[[str], Any], Any]] = {
    "cpra": ("cPRA", _up_to(100), math.nan),
    "donor_age": ("donor's age", _up_to(_OLDEST), math.nan),
    "blood_group": ("blood group", _blood_group, ""),
}
"""For each meaning: its name in a message, what reads a value or gives None, and the value for unknown."""


def facts_of(meaning: str, values: Sequence[Any], where: Where, account: Account) -> Array:
    """A column of cPRAs, donors' ages or blood groups."""
    name, read, unknown = _READERS[meaning]
    texts = ["" if value is None else str(value).strip() for value in values]
    found = {text: unknown if text.lower() in NO_VALUE else read(text) for text in set(texts)}
    wrong = [row for row, text in enumerate(texts) if found[text] is None]
    if wrong:
        account.notes.append(
            f"{counted(len(wrong), name)} not understood, and taken as unknown; the first is "
            f"{listed([texts[wrong[0]]])}, at {where(wrong[0])}"
        )
    return np.array([unknown if found[text] is None else found[text] for text in texts], type(unknown))


def by_owner(meaning: str, values: Array, owner: Array, count: int, where: Where, account: Account) -> Array:
    """One value for each of so many donors or patients, from a value in each of their rows. The first counts."""
    name, _, unknown = _READERS[meaning]
    rows = np.flatnonzero(values != "" if isinstance(unknown, str) else ~np.isnan(values))
    owners, first = np.unique(owner[rows], return_index=True)
    result = np.full(count, unknown, values.dtype)
    result[owners] = values[rows[first]]
    differing = rows[values[rows] != result[owner[rows]]]
    if len(differing):
        account.notes.append(f"the {name} at {where(differing[0])} differs from an earlier row's, which was used")
    return result


def donors_of(pairs: Array, names: Sequence[str], ages: Array | None, where: Where, account: Account) -> Donors:
    """The donors of some rows, each of which has a vertex, a donor's name and perhaps an age."""
    number: dict[tuple[int, str], int] = {}
    of_row = np.array([number.setdefault(key, len(number)) for key in zip(pairs.tolist(), names, strict=True)], int)
    pair_of: dict[str, int] = {}
    if shared := listed(name for pair, name in number if name and pair_of.setdefault(name, pair) != pair):
        account.notes.append(f"these donors are listed under several pairs, and count as several people: {shared}")
    age = np.full(len(number), np.nan)
    if ages is not None:
        age = by_owner("donor_age", ages, of_row, len(number), where, account)
    return Donors([name for _, name in number], np.array([pair for pair, _ in number], np.int64), age, of_row)
