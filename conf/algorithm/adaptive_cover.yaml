_target_: matchbench.algorithms.models.few_queries.adaptive_cover.AdaptiveCover
_about_:
  model: few_queries
  weights: used
  summary: Rounds of maximum matchings among edges not known to be absent
  rule: >-
    In each round, query a maximum matching of the edges that are not known to be absent. Stop when all of them exist.
  source: >-
    Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a Non-Adaptive Algorithm", section 1.
  guarantee: Tends to 1 as the rounds grow.
  parameters:
    rounds: >-
      The number of rounds. Unset, it is ceil(3 max(1, ln(1/p)) / p), at the mean chance p that an edge is realised.
  dial: rounds
  as_rival: [{rounds: [1, 2, 3, 4, 5, 6, 8, 12, 16]}]
rounds: null
