_target_: matchbench.algorithms.few_queries.matching_cover.MatchingCover
_about_:
  model: few_queries
  weights: used
  summary: Edge-disjoint maximum matchings
rounds: null
ties: fixed
sparsify: false
epsilon: 0.1
max_degree: null
total: null
