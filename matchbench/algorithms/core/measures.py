"""A model's own figures beside the ratio, such as the share of pairs who leave unmatched."""

from typing import NamedTuple

from matchbench.algorithms.jit.arrays import Array

BOUND_SHARE = "opt_bound_share"
"""Among an outcome's `extras`, this is 1 for each replication whose OPT is only an upper bound."""


class Measure(NamedTuple):
    """A figure that is one sum over the replications divided by another. One unseen event adds `lump` to the first.

    It is a column of the summary, unless it is of one `time` or of one `group` of people. Only the report shows those.
    """

    name: str
    lump: float
    time: float | None = None
    group: str | None = None

    @property
    def is_column(self) -> bool:
        return self.time is None and self.group is None

    @property
    def key(self) -> str:
        return f"{self.name}, {self.time}, {self.group}"


class Quotient(NamedTuple):
    """What each replication adds to a measure's two sums."""

    amount: Array
    base: Array
