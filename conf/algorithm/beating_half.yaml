_target_: matchbench.algorithms.models.few_queries.beating_half.BeatingHalf
_about_:
  model: few_queries
  weights: ignored
  summary: Maximum b-matching plus a matching cover
  rule: >-
    Query a maximum b-matching, and a matching cover of the other edges. For small p, b is floor(1/p); otherwise it is
    1.
  source: >-
    Assadi, Khanna and Li, "The Stochastic Matching Problem: Beating Half with a Non-Adaptive Algorithm", Algorithms 1
    and 2.
  guarantee: 0.5001, without weights or dropouts, for enough rounds.
  parameters:
    rounds: >-
      The matchings of the cover; 0 leaves the b-matching alone. Unset, it is ceil(3 max(1, ln(1/p)) / p), at the mean
      chance p that an edge is realised.
    ties: >-
      Which maximum matching is taken: fixed, or random.
    sparsify: First throw the vertices at random into groups, and match the groups. This is for an optimum far below n.
    epsilon: With sparsify, there are 4 / epsilon groups for each edge of a maximum matching.
    variant: small_p for Algorithm 1, large_p for Algorithm 2, or auto to choose by p0.
    p0: The largest p at which auto takes Algorithm 1.
    max_degree: At most so many queries at a vertex. Edges that were chosen earlier take precedence.
    total: At most so many queries in all.
  dial: rounds
  as_rival: [{rounds: [0, 1, 2, 3, 4, 5, 6, 8, 12, 16]}]
rounds: null
ties: fixed
sparsify: false
epsilon: 0.1
variant: auto
p0: 0.1
max_degree: null
total: null
