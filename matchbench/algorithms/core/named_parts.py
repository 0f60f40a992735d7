"""The parts that `Instance` takes by arguments of their own, and shows as attributes.

This is the one place where the core names a model. The list is closed: any other part goes in the argument `parts`.
"""

from numpy.typing import ArrayLike

from matchbench.algorithms.core.part import Part
from matchbench.algorithms.core.pool import Exchange, PoolOfArcs
from matchbench.algorithms.models.commit.patience import Patience
from matchbench.algorithms.models.evolving.lifetimes import Lifetimes, Lives
from matchbench.algorithms.models.online.arrivals import Arrivals

ARGUMENTS: dict[str, type[Part]] = {
    "lifetimes": Lives,
    "exchange": PoolOfArcs,
    "patience": Patience,
    "arrivals": Arrivals,
    "rate": Arrivals,
}
"""Each argument is the field of that name in its part."""


def named_parts(
    lifetimes: Lifetimes | None,
    exchange: Exchange | None,
    patience: ArrayLike | None,
    arrivals: str | None,
    rate: ArrayLike | None,
) -> list[Part]:
    """The parts that these arguments ask for, in the order in which an instance's hash takes them."""
    parts: list[Part] = []
    if lifetimes is not None:
        parts.append(Lives(lifetimes))
    if exchange is not None:
        parts.append(PoolOfArcs(exchange))
    if patience is not None:
        parts.append(Patience(patience))
    if arrivals is not None or rate is not None:
        parts.append(Arrivals(arrivals, rate))
    return parts
