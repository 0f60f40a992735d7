_target_: matchbench.algorithms.few_queries.beating_half.BeatingHalf
_about_:
  model: few_queries
  weights: ignored
  summary: Maximum b-matching plus a matching cover
rounds: null
ties: fixed
sparsify: false
epsilon: 0.1
variant: auto
p0: 0.1
max_degree: null
total: null
