_target_: matchbench.algorithms.models.few_queries.edcs.Edcs
_about_:
  model: few_queries
  weights: ignored
  summary: Edge-degree constrained subgraph
  rule: >-
    Query a subgraph in which the degrees of each edge's ends add up to at most beta, and those of each edge left out to
    at least beta - 1.
  source: Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching", Definition 24 and Theorem 5.
  guarantee: 2/3 - eps, without weights, for a large beta. At beta = 3 it can get 1/2.
  parameters:
    beta: The bound on the sum of degrees. Unset, it is ceil(factor max(1, ln(1/p)) / p).
    order: >-
      The order in which the local search visits the edges: listed, or random.
    factor: The constant in the default of beta.
    max_degree: At most so many queries at a vertex. Edges that were chosen earlier take precedence.
    total: At most so many queries in all.
  dial: beta
  as_rival: [{beta: [2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24]}]
beta: null
order: listed
factor: 3.0
max_degree: null
total: null
