_target_: matchbench.algorithms.few_queries.random_k.RandomK
_about_:
  model: few_queries
  weights: ignored
  summary: Each vertex picks k edges at random
k: 3
max_degree: null
total: null
