"""The patient policy of Akbarpour, Li and Oveis Gharan, "Thickness and Information in Dynamic Matching Markets"."""

from dataclasses import dataclass

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.models.market.one_by_one import OneByOne
from matchbench.algorithms.models.market.part import market_of
from matchbench.algorithms.models.market.rules import WARNING


@dataclass(frozen=True)
class MarketPatient(OneByOne):
    """Match someone only when they are about to leave."""

    _kinds = (WARNING,)

    def _caveat(self, instance: Instance) -> str | None:
        if market_of(instance).warning:
            return None
        return "it matches only those who are about to leave, and with instance.warning=false it is never told"
