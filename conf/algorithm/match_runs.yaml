_target_: matchbench.algorithms.models.market.match_runs.MatchRuns
_about_:
  model: market
  weights: used
  summary: A programme's match run at regular times
  rule: >-
    Every so often, pick the exchanges of the present pool that are best by a list of criteria, as if nothing failed,
    and test them. With internal recourse, the members of one that fails then try the best exchange among themselves.
    docs/programmes.md has the criteria.
  source: The UK's criteria, and the recourse, are as kep_solver implements them.
  guarantee: None.
  parameters:
    every: The time between two runs.
    objective: transplants, score, uk, or a list of criteria.
    recourse: none or internal.
    max_cycle: A cap of its own on cycles; with uk, by default 3.
    max_chain: A cap of its own on chains; with uk, by default 2.
    first: The time of the first run.
  as_rival: [{}, {every: 3}]
every: 1
objective: score
recourse: internal
max_cycle: null
max_chain: null
first: 0
