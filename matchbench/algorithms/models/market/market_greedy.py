"""The greedy policy of Akbarpour, Li and Oveis Gharan, "Thickness and Information in Dynamic Matching Markets"."""

from dataclasses import dataclass

from matchbench.algorithms.models.market.one_by_one import OneByOne
from matchbench.algorithms.models.market.rules import ARRIVAL, RETURN


@dataclass(frozen=True)
class MarketGreedy(OneByOne):
    """Match each newcomer at once, if there is any way to."""

    _kinds = (ARRIVAL, RETURN)
