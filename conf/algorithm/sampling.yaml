_target_: matchbench.algorithms.few_queries.sampling.Sampling
_about_:
  model: few_queries
  weights: used
  summary: Union of the maximum matchings of simulated graphs
rounds: null
ties: random
max_degree: null
total: null
