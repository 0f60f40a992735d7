_target_: matchbench.algorithms.models.few_queries.matching_cover.MatchingCover
_about_:
  model: few_queries
  weights: used
  summary: Edge-disjoint maximum matchings
  rule: Take a maximum matching, remove its edges, and repeat. Query all those matchings.
  source: >-
    Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a Non-Adaptive Algorithm", section 3.1.
  guarantee: About 1/2, without weights or dropouts, for enough rounds.
  parameters:
    rounds: >-
      The number of matchings. Unset, it is ceil(3 max(1, ln(1/p)) / p), at the mean chance p that an edge is realised.
    ties: >-
      Which maximum matching is taken: fixed, or random.
    sparsify: First throw the vertices at random into groups, and match the groups. This is for an optimum far below n.
    epsilon: With sparsify, there are 4 / epsilon groups for each edge of a maximum matching.
    max_degree: At most so many queries at a vertex. Edges that were chosen earlier take precedence.
    total: At most so many queries in all.
  dial: rounds
  as_rival: [{rounds: [1, 2, 3, 4, 5, 6, 8, 12, 16]}]
rounds: null
ties: fixed
sparsify: false
epsilon: 0.1
max_degree: null
total: null
