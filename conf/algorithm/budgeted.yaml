_target_: matchbench.algorithms.few_queries.budgeted.Budgeted
_about_:
  model: few_queries
  weights: used
  summary: Local search for the best plan under a cap per vertex
budget: 3
total: null
effort: 1.0
plan_seed: 0
