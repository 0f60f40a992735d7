_target_: matchbench.algorithms.few_queries.failure_aware.FailureAware
_about_:
  model: few_queries
  weights: used
  summary: Test the exchange of the greatest expected value
