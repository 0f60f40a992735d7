_target_: matchbench.algorithms.models.few_queries.sampling.Sampling
_about_:
  model: few_queries
  weights: used
  summary: Union of the maximum matchings of simulated graphs
  rule: Simulate the graph several times, and query every edge of the simulations' maximum matchings.
  source: Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching", Algorithm 1.
  guarantee: 0.6568 without weights and 0.501 with them, for enough rounds, also if vertices drop out.
  parameters:
    rounds: >-
      The number of simulations. Unset, it is ceil(3 max(1, ln(1/p)) / p), at the mean chance p that an edge is
      realised.
    ties: >-
      Which maximum matching is taken: random, or fixed, which repeats edges and so queries fewer.
    max_degree: At most so many queries at a vertex. Edges that were chosen earlier take precedence.
    total: At most so many queries in all.
  dial: rounds
  as_rival: [{rounds: [1, 2, 3, 4, 5, 6, 8, 12, 16]}]
rounds: null
ties: random
max_degree: null
total: null
