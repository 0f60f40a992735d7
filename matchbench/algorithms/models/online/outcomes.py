"""The outcomes of an online instance whose graph is shown: its sequences of arrivals."""

from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import Draw, Outcomes, draws_of_shuffle
from matchbench.algorithms.core.streams import thresholds
from matchbench.algorithms.models.online.exact import chances_of_types
from matchbench.algorithms.models.online.type_graph import type_graph_of


def outcomes_of(instance: Instance) -> Outcomes:
    count = len(type_graph_of(instance).types)
    if instance.arrivals != "iid":
        return Outcomes(draws_of_shuffle(count if instance.arrivals == "random_order" else 0), lambda game: game)
    chances = chances_of_types(instance, exact=True)
    can_come = chances > 0

    def with_even_chances(game: Any) -> Any:
        even = thresholds(np.cumsum(can_come) / can_come.sum())
        return game._replace(type_graph=game.type_graph._replace(threshold=even))

    possible = chances[can_come].tolist()
    return Outcomes([Draw(i, possible) for i in range(count)], with_even_chances)
