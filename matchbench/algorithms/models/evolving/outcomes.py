"""The outcomes of an evolving instance: each vertex's last day."""

from typing import Any

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import Draw, Outcomes
from matchbench.algorithms.core.rationals import numbers
from matchbench.algorithms.core.realisation import VERTEX_STREAM
from matchbench.algorithms.core.streams import thresholds
from matchbench.algorithms.models.evolving.referee import lives_of


def outcomes_of(instance: Instance) -> Outcomes:
    lives = lives_of(instance)
    draws = []
    even = [np.zeros(0)]
    for v in range(instance.n):
        is_possible = lives.law(v) > 0
        even.append(np.cumsum(is_possible) / is_possible.sum())
        if is_possible.sum() > 1:
            chances = numbers(lives.law(v)[is_possible], exact=True)
            draws.append(Draw(v, (chances / chances.sum()).tolist(), (VERTEX_STREAM,)))

    def with_even_chances(game: Any) -> Any:
        return game._replace(graph=game.graph._replace(life_threshold=thresholds(np.concatenate(even))))

    return Outcomes(draws, with_even_chances)
