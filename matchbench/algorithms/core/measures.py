"""A model's own statistics beside the ratio, such as the share of pairs who leave unmatched."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from matchbench.algorithms.jit.arrays import Array

BOUND_SHARE = "opt_bound_share"
"""Among an outcome's `extras`, this is 1 for each replication whose OPT is only an upper bound."""


class Measure(NamedTuple):
    """A ratio estimate: one sum over the replications divided by another.

    It is a column of the summary, unless it has a `time` or a `group`. Only the report shows those.
    """

    name: str
    lump: float
    """How much one rare event that no sample has shown would add to the numerator: see `risk`."""
    time: float | None = None
    """The time that the measure refers to, if it is a point of a time series."""
    group: str | None = None
    """The group of people that the measure is restricted to, if any."""

    @property
    def is_column(self) -> bool:
        return self.time is None and self.group is None

    @property
    def key(self) -> str:
        return f"{self.name}, {self.time}, {self.group}"


class Quotient(NamedTuple):
    """What each replication adds to a measure's numerator (`amount`) and denominator (`base`)."""

    amount: Array
    base: Array


class Heading(NamedTuple):
    """A section of the report: the `name` of its files, its title, and the text under that."""

    name: str
    title: str
    text: str


class Presentation(NamedTuple):
    """How the terminal and the report show a model's measures. The fields refer to measures by name."""

    labels: Mapping[str, tuple[str, str]]
    """For each measure, the start of a figure's title and the label of its axis."""
    printed: tuple[str, ...]
    """The measures that the terminal prints with their intervals."""
    charted: tuple[str, ...]
    """The measures that the report's overview draws beside the ratio."""
    of_time: str
    """The measure that is drawn over time. Its mean is shown without an interval."""
    of_groups: tuple[str, ...]
    """The measures that are drawn for each group."""
    groupings: Mapping[str, str]
    """For each way of grouping people: the prefix of its groups' names, and its name in a title."""
    swept: str
    """If this key varies, the overview draws the measures against it."""
    base: str
    """The name of the count that the measures in `counts` are divided by."""
    counts: Mapping[str, str]
    """For each measure that is a share, the name of its numerator."""
    shown_counts: tuple[str, ...]
    """The counts that the page shows. Its CSV files have them all."""
    headings: tuple[Heading, Heading, Heading]
    """The headings of the overview, of the section over time, and of the section on groups."""
    warning: Callable[[Mapping[str, Mapping[str, float]]], str | None]
    """Given the measures' lower confidence limits in each named cell, returns any warning about the groups."""
