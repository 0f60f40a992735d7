_target_: matchbench.algorithms.few_queries.adaptive_cover.AdaptiveCover
_about_:
  model: few_queries
  weights: used
  summary: Rounds of maximum matchings among edges not known to be absent
rounds: null
