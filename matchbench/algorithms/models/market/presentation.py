"""The titles, labels and texts with which the terminal and the report show a market's measures."""

from collections.abc import Mapping

from matchbench.algorithms.core.measures import Heading, Presentation
from matchbench.algorithms.kidney.attributes import ATTRIBUTES

_OVERVIEW = (
    "The ratio sets all of a history's transplants against the most that were possible in hindsight. The loss, the "
    "wait and the pool's size count only the pairs, between the warm-up and the horizon. Times are in the unit of the "
    "instance's rates. Bands and bars are 95% intervals over the histories."
)
_OVER_TIME = (
    "The mean number of pairs who are waiting. A pool that still grows after the warm-up has not settled: its wait "
    "and loss are those of a young programme, and lower than they will become."
)
_BY_GROUP = (
    "Of the pairs in each group, those who were matched, and those who left unmatched, as shares of those who "
    "arrived meanwhile. The two add up to less than 1 while the group grows, and to more while it shrinks. The counts "
    "are the means of a history, and add up over the groups to those of the first table."
)


def _shrinking_pool_warning(lower_limits: Mapping[str, Mapping[str, float]]) -> str | None:
    shrinking = [cell for cell, low in lower_limits.items() if low.get("transplanted", 0) + low["loss"] > 1 + 1e-9]
    if not shrinking:
        return None
    return (
        f"More pairs left the pool than arrived between the warm-up and the horizon, under {'; '.join(shrinking[:5])}. "
        "The shares then count pairs who came earlier. With match runs, make the time from instance.warm_up to "
        "instance.horizon a whole multiple of algorithm.every."
    )


PRESENTATION = Presentation(
    labels={
        "mean_wait": ("The wait", "mean time in the pool"),
        "loss": ("The loss", "share who leave unmatched"),
        "transplanted": ("Transplants", "share who get a transplant"),
        "pool_size": ("The pool", "pairs waiting"),
    },
    printed=("loss", "mean_wait"),
    charted=("mean_wait", "loss"),
    of_time="pool_size",
    of_groups=("transplanted", "mean_wait"),
    groupings={attribute.title: f"the patient's {attribute.title}" for attribute in ATTRIBUTES.values()},
    swept="algorithm.every",
    base="arrivals",
    counts={"transplanted": "transplants", "loss": "losses", "mean_wait": "time_waited"},
    shown_counts=("arrivals", "transplants", "losses"),
    headings=(
        Heading("market", "When to match", _OVERVIEW),
        Heading("pool", "The pool over time", _OVER_TIME),
        Heading("outcomes", "Who is served", _BY_GROUP),
    ),
    warning=_shrinking_pool_warning,
)
