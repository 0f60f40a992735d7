"""The greedy policy of Akbarpour, Li and Oveis Gharan, "Thickness and Information in Dynamic Matching Markets"."""

from dataclasses import dataclass

from matchbench.algorithms.models.market.one_by_one import OneByOne
from matchbench.algorithms.models.market.rules import ARRIVAL, RETURN


@dataclass(frozen=True)
class MarketGreedy(OneByOne):
    """Match each person on arrival, if any exchange is possible."""

    _kinds = (ARRIVAL, RETURN)
