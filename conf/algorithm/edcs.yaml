_target_: matchbench.algorithms.few_queries.edcs.Edcs
_about_:
  model: few_queries
  weights: ignored
  summary: Edge-degree constrained subgraph
beta: null
order: listed
factor: 3.0
max_degree: null
total: null
