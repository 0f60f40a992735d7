"""The attributes of donors and patients, such as blood group and cPRA.

To add an attribute, add a line to `ATTRIBUTES`. The readers then recognise its column, pools and markets store it, a
`Candidate` exposes it, and the reports group the patients by it.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from matchbench.algorithms.jit.arrays import Array

Owner = Literal["patient", "donor"]
Columns = Mapping[str, Array]
"""The values of some attributes, by name, with an entry for each person. An unknown attribute may be left out."""

BLOOD_GROUPS = ("O", "A", "B", "AB")
"""In this order, the bits of a group's index are its antigens."""
CPRA_BANDS = {"0 to 19%": 0.0, "20 to 79%": 0.2, "80 to 94%": 0.8, "95 to 100%": 0.95}
"""The bands of cPRA in reports, each with its lower end."""
UNKNOWN = "unknown"
"""The name of the group of people whose value is missing."""
_BLOOD_GROUP = re.compile(r"(AB|A|B|O|0)[12]?B?\s*(RH\s*D?)?\s*(\+|-|\+VE|-VE|POS|NEG|POSITIVE|NEGATIVE)?")


def has_percent_sign(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).endswith("%")


def number_up_to(limit: float) -> Callable[[str], float | None]:
    """A parser for numbers from 0 to the limit, as people type them. As in any table, 85% is 0.85."""

    def parse(text: str) -> float | None:
        digits = unicodedata.normalize("NFKC", text).replace(",", ".")
        with suppress(ValueError):
            number = float(digits[:-1].rstrip() + "e-2" if has_percent_sign(text) else digits)
            if 0 <= number <= (1 if has_percent_sign(text) else limit):
                return number
        return None

    return parse


def _abo_group(text: str) -> str | None:
    """Parse a blood group, and drop any subgroup or rhesus factor. Some languages write 0 for O."""
    if not _BLOOD_GROUP.fullmatch(text.upper()):
        return None
    return "".join(antigen for antigen in "AB" if antigen in text.upper()[:3].partition(" ")[0]) or "O"


class Attribute(NamedTuple):
    """One attribute that an input may give for a donor or a patient."""

    owner: Owner
    """Whether it describes a patient or a donor."""
    title: str
    """What messages and reports call it."""
    parse: Callable[[str], Any]
    """Turns a cell's text into a value, or into None if it is not understood."""
    missing: float | str
    """The value for unknown: NaN for a number, and "" for text."""
    spellings: tuple[str, ...] = ()
    """Other names of its column, in lower case and without punctuation."""
    groups: Mapping[str, float] | Sequence[str] = ()
    """For numbers, the reports' bands, each with its lower end. For text, the values in order; by default all found."""

    @property
    def is_text(self) -> bool:
        return isinstance(self.missing, str)

    def unknown(self, count: int) -> Array:
        """A column of missing values. Text has the width of a blood group, which an instance's hash relies on."""
        return np.full(count, self.missing, "U2" if self.is_text else float)

    def is_known(self, values: Array) -> Array:
        return values != "" if self.is_text else ~np.isnan(values)

    def group_names(self, values: Array) -> list[str]:
        """The groups into which reports sort people with these values. There are none if no value is known."""
        known = values[self.is_known(values)]
        if not (len(known) and (self.groups or self.is_text)):
            return []
        return [*(self.groups or sorted(set(known.tolist()) - {UNKNOWN})), UNKNOWN]

    def group_index(self, values: Array, names: Sequence[str]) -> Array:
        """Each value's index among the `names` that `group_names` gave."""
        index = np.full(len(values), len(names) - 1)
        for number, name in enumerate(names[:-1]):
            index[values >= self.groups[name] if isinstance(self.groups, Mapping) else values == name] = number
        return index


ATTRIBUTES = {
    "cpra": Attribute("patient", "cPRA", number_up_to(100), math.nan, ("pra",), CPRA_BANDS),
    "blood_group": Attribute("patient", "blood group", _abo_group, "", ("bloodtype", "abo"), BLOOD_GROUPS),
    "donor_age": Attribute("donor", "donor's age", number_up_to(120), math.nan, ("dage",)),
}


def names_of(owner: Owner) -> list[str]:
    return [name for name, attribute in ATTRIBUTES.items() if attribute.owner == owner]


def spellings_of(name: str) -> tuple[str, ...]:
    """All the names of an attribute's column, in lower case and without punctuation."""
    return name.replace("_", ""), *ATTRIBUTES[name].spellings


def column_of(columns: Columns, name: str, count: int) -> Array:
    """One attribute's values for `count` people. They are all missing if `columns` lacks the attribute."""
    return columns[name] if name in columns else ATTRIBUTES[name].unknown(count)


def known_among(columns: Columns) -> list[str]:
    """The names of the columns that have at least one known value, in the order of `ATTRIBUTES`."""
    return [name for name in ATTRIBUTES if name in columns and ATTRIBUTES[name].is_known(columns[name]).any()]


def select(columns: Columns, rows: Array) -> Columns:
    return {name: values[rows] for name, values in columns.items()}
