_target_: matchbench.algorithms.models.few_queries.failure_blind.FailureBlind
_about_:
  model: few_queries
  weights: used
  summary: Test an exchange that is best if nothing fails
  rule: Test one exchange, or matching, that would be the best if nothing failed.
  source: A baseline of matchbench's own.
  guarantee: None.
