"""The outcomes of a commit instance: which edges exist, and on a hidden graph the labelling too."""

from typing import Any

import numpy as np

from matchbench.algorithms.core.hidden.part import is_hidden, sides_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import Draw, Outcomes, draws_of_shuffle
from matchbench.algorithms.core.rationals import as_fraction
from matchbench.algorithms.core.realisation import LABELLING_STREAM
from matchbench.algorithms.core.streams import thresholds


def outcomes_of(instance: Instance) -> Outcomes:
    is_uncertain = (instance.p_edge > 0) & (instance.p_edge < 1)
    draws = []
    for edge in np.flatnonzero(is_uncertain).tolist():
        p = as_fraction(instance.p_edge[edge])
        draws.append(Draw(edge, [p, 1 - p]))
    if is_hidden(instance):
        for number, side in enumerate(sides_of(instance)):
            draws += draws_of_shuffle(len(side), (LABELLING_STREAM, number))

    def with_even_chances(game: Any) -> Any:
        even = thresholds(np.where(is_uncertain, 0.5, instance.p_edge))
        return game._replace(graph=game.graph._replace(edge_threshold=even))

    return Outcomes(draws, with_even_chances)
