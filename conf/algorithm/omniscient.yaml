_target_: matchbench.algorithms.few_queries.omniscient.Omniscient
_about_:
  model: few_queries
  weights: used
  summary: Queries everything, to estimate E[OPT] alone
