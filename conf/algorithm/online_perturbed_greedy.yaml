_target_: matchbench.algorithms.models.online.online_perturbed_greedy.OnlinePerturbedGreedy
_about_:
  model: online
  weights: used
  summary: Greedy by weight, scaled by the offline vertex's random rank
  rule: >-
    Each offline vertex draws a uniform rank y. Give each arrival the free neighbour of the greatest (1 - exp(y - 1)) w.
    With equal weights this is Ranking, so it is a rival only where there are weights.
  source: Aggarwal, Goel, Karande and Mehta; the rule was not checked against their paper.
  guarantee: 1 - 1/e in any order of arrival, if all edges at an offline vertex have the same weight.
  as_rival: []
  as_rival_with_weights: [{}]
