_target_: matchbench.algorithms.few_queries.failure_blind.FailureBlind
_about_:
  model: few_queries
  weights: used
  summary: Test an exchange that is best if nothing fails
