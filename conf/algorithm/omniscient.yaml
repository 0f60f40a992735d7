_target_: matchbench.algorithms.models.few_queries.omniscient.Omniscient
_about_:
  model: few_queries
  weights: used
  summary: Queries everything, to estimate E[OPT] alone
  rule: Query every edge. Its ratio is 1 by definition, so it serves to estimate E[OPT].
  source: A baseline of matchbench's own.
  guarantee: >-
    1.
