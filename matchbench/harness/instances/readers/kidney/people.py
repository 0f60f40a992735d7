"""Parse the attributes of donors and patients, such as blood groups and cPRAs.

Most runs do not need them. So a value that cannot be parsed is not an error: it counts as unknown, with a note.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from matchbench.algorithms.core.errors import InputError, counted
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import ATTRIBUTES, Columns, has_percent_sign
from matchbench.algorithms.kidney.people import Donors
from matchbench.harness.instances.readers.assemble import Where, refuse
from matchbench.harness.instances.readers.reading import Account, listed

NO_VALUE = frozenset({"", "na", "n/a", "nan", "none", "null", "-", "?"})
"""What stands for a missing value, in lower case."""
_PERCENT_WORDS = ("percent", "percentage", "inpercent", "pct", "perc", "0100")
_FRACTION_WORDS = ("fraction", "proportion", "01")
SCALE_WORDS = (*_PERCENT_WORDS, *_FRACTION_WORDS)
"""What may follow the name of a column of cPRAs, without punctuation, to give its scale."""
_ROUNDING = 1e-9
"""A computed fraction may exceed 1 by this much without being taken for a percentage."""


def _header_says_percent(account: Account) -> bool | None:
    """True if the cPRA column's name says percent, False if it says fraction, and None if it gives no scale."""
    header = unicodedata.normalize("NFKC", account.origins.get("cpra", ""))
    letters = re.sub(r"[\W_]", "", header.lower())
    if "'%Pra'" in header:
        # This is PrefLib's name for a column of fractions.
        return None
    if "%" in header or letters.endswith(_PERCENT_WORDS):
        return True
    return False if letters.endswith(_FRACTION_WORDS) else None


def as_fractions(
    cpras: Array, texts: Sequence[str], where: Where, account: Account, in_percent: bool | None = None
) -> Array:
    """Scale the cPRAs to the range 0 to 1. Those whose texts have a per-cent sign are already scaled.

    The others are percentages if the format says so (`in_percent`). Otherwise the header decides, and failing that,
    whether any value is above 1.
    """
    is_bare = ~np.isnan(cpras) & ~np.array([*map(has_percent_sign, texts)], np.bool_)
    is_large = is_bare & (cpras > 1 + _ROUNDING)
    is_small = is_bare & (cpras > 0) & ~is_large
    said = in_percent or _header_says_percent(account)
    if said is False:
        refuse(is_large, where, lambda row: f"the cPRA {texts[row]} is above 1, but its header says it is a fraction")
    in_percent = bool(said or is_large.any())
    if in_percent:
        is_doubtful = not said and is_small.sum() > is_large.sum()
    else:
        has_signs = (~is_bare & ~np.isnan(cpras)).any()
        is_doubtful = said is None and is_small.any() and (has_signs or (cpras[is_small] == 1).all())
    fractions = np.where(is_bare & in_percent, cpras / 100, np.where(is_small, np.minimum(cpras, 1), cpras))
    if is_doubtful:
        row = int(is_small.argmax())
        account.notes.append(
            f"a cPRA such as {texts[row]}, at {where(row)}, was read as {100 * fractions[row]:g}%; a per-cent sign in "
            "the cell, or a header such as 'cPRA (%)' or 'cPRA (0-1)', gives the scale"
        )
    return fractions


def parse_attribute(
    meaning: str, values: Sequence[Any], where: Where, account: Account, in_percent: bool | None = None
) -> Array:
    """Parse a column of the attribute of this name. If a key needs it, a value that cannot be read is an error."""
    attribute = ATTRIBUTES[meaning]
    name = attribute.title
    unknown = attribute.missing
    texts = ["" if value is None else str(value).strip() for value in values]
    found = {text: unknown if text.lower() in NO_VALUE else attribute.parse(text) for text in set(texts)}
    wrong = [row for row, text in enumerate(texts) if found[text] is None]
    if wrong and account.reading.needs(meaning):
        raise InputError(
            f"{where(wrong[0])}: the {name} must be a number from 0 to 100, not {listed([texts[wrong[0]]])}"
        )
    if wrong:
        account.notes.append(
            f"{counted(len(wrong), name)} not understood, and taken as unknown; the first is "
            f"{listed([texts[wrong[0]]])}, at {where(wrong[0])}"
        )
    column = np.array([unknown if found[text] is None else found[text] for text in texts], type(unknown))
    return as_fractions(column, texts, where, account, in_percent) if meaning == "cpra" else column


def by_owner(meaning: str, values: Array, owner: Array, count: int, where: Where, account: Account) -> Array:
    """Reduce a value for each row to one for each of `count` donors or patients. The first known value is used."""
    attribute = ATTRIBUTES[meaning]
    rows = np.flatnonzero(attribute.is_known(values))
    owners, first = np.unique(owner[rows], return_index=True)
    result = np.full(count, attribute.missing, values.dtype)
    result[owners] = values[rows[first]]
    differing = rows[values[rows] != result[owner[rows]]]
    if len(differing):
        account.notes.append(
            f"the {attribute.title} at {where(differing[0])} differs from an earlier row's, which was used"
        )
    return result


def listed_donors(pairs: Array, names: Sequence[str], columns: Columns, where: Where, account: Account) -> Donors:
    """The distinct donors in some rows, each of which has a vertex, a donor's name and perhaps some attributes."""
    number: dict[tuple[int, str], int] = {}
    of_row = np.array([number.setdefault(key, len(number)) for key in zip(pairs.tolist(), names, strict=True)], int)
    pair_of: dict[str, int] = {}
    if shared := listed(name for pair, name in number if name and pair_of.setdefault(name, pair) != pair):
        account.notes.append(f"these donors are listed under several pairs, and count as several people: {shared}")
    attributes = {name: by_owner(name, values, of_row, len(number), where, account) for name, values in columns.items()}
    return Donors([name for _, name in number], np.array([pair for pair, _ in number], np.int64), attributes, of_row)


def found_columns(names: Iterable[str], read: Callable[[str], Array | None]) -> dict[str, Array]:
    """Call `read` for each name, and keep the columns that are not None."""
    return {name: values for name in names if (values := read(name)) is not None}
