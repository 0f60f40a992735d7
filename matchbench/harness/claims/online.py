"""The claims about online bipartite matching."""

import math
from typing import cast

from matchbench.harness.claims.fits import Shape
from matchbench.harness.claims.guarantees import guarantee
from matchbench.harness.claims.lab import Check, Control, Lab, from_other_papers
from matchbench.harness.claims.verdicts import Claim

_RANKING_RATIO = 1 - 1 / math.e
_FIELD = "Online matching"
"""Stands in the place of a paper, for the results that are attributed to none."""
_HUANG = "Huang, Lee, Lu and Shu"
_IID = "Arrivals are iid."
_NOT_LISTED = f"{_IID} In a listed order no deterministic rule is sure of more than 1/2."
_EXCEEDS = f"{_IID} The claim is that it exceeds this."

_GREEDY = Control("online_greedy", {"name": "online_greedy"})
_RANKING = Control("online_ranking", {"name": "online_ranking"})
_ONE_TRY = Control(
    "one_try",
    {"_target_": "matchbench.algorithms.models.online.one_try.OneTry", "label": "one_try"},
    "which picks a random neighbour and gives up if it is taken",
)
"""Under iid arrivals every greedy rule achieves 1 - 1/e, so the control for that ratio must not be greedy."""


def _ranking_limit(lab: Lab, name: str) -> Claim:
    points = [m.point for m in lab.measure(name)]
    method = "Ranking on the upper triangular graph, for {sizes}. {shape}"
    return lab.extrapolate(name, _FIELD, _RANKING_RATIO, 12, points, Shape(power=1, degree=1), method)


def _greedy_on_random_graphs(lab: Lab, name: str) -> Claim:
    rows = [m.row for m in lab.measure(name)]
    # Each interval includes the variation between graphs, so its width gives the standard error for the family.
    points = [(cast(int, x.parameters["instance.n"]), x.ratio, (x.ratio_high - x.ratio_low) / 3.92) for x in rows]
    method = (
        "Greedy on random bipartite graphs of mean degree 3.1685, for {sizes}, "
        "with a new graph in each replication. {shape}"
    )
    return lab.extrapolate(name, "Mastin and Jaillet", 0.837, 3, points, Shape(power=0.5, degree=1), method)


_CHECKS = {
    "online_ranking_limit": Check(_ranking_limit, sampled=True),
    "online_greedy_random": Check(_greedy_on_random_graphs, sampled=True),
    "online_greedy_guarantee": guarantee(_FIELD, 0.5, "", _ONE_TRY),
    "online_ranking_guarantee": guarantee(_FIELD, _RANKING_RATIO, "", _GREEDY),
    "min_degree_guarantee": guarantee(_FIELD, _RANKING_RATIO, _NOT_LISTED, _ONE_TRY, _GREEDY),
    "balance_guarantee": guarantee(_FIELD, 0.513, "", _GREEDY),
    "two_choices_guarantee": guarantee("Manshadi et al.", 0.702, _IID, _GREEDY, _RANKING),
    "swor_guarantee": guarantee(_HUANG, 0.707, _IID, _GREEDY, _RANKING),
    "poisson_ocs_guarantee": guarantee("Huang, Shu and Yan", 0.716, _IID, _GREEDY, _RANKING),
    "regularized_greedy_guarantee": guarantee(_HUANG, _RANKING_RATIO, _EXCEEDS, _ONE_TRY, _GREEDY),
}
CHECKS: dict[str, Check] = from_other_papers(_CHECKS)
