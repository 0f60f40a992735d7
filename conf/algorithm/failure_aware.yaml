_target_: matchbench.algorithms.models.few_queries.failure_aware.FailureAware
_about_:
  model: few_queries
  weights: used
  summary: Test the exchange of the greatest expected value
  rule: >-
    Test one exchange, or matching, of the greatest expected value. A cycle is all or nothing, and a chain counts up to
    its first failure.
  source: Dickerson, Procaccia and Sandholm, "Failure-Aware Kidney Exchange".
  guarantee: The best of all plans with one test for each patient and donor; no fixed share of the optimum.
