_target_: matchbench.algorithms.models.few_queries.programme.Programme
_about_:
  model: few_queries
  weights: used
  summary: One match run by a programme's list of objectives
  rule: >-
    In a pool of arcs, pick the exchange that is best by a list of criteria, each among the optima of those before it,
    as if nothing failed. Test its arcs, or with internal recourse all arcs within each of its cycles and chains.
    docs/programmes.md has the criteria.
  source: The UK's criteria are as kep_solver implements them.
  guarantee: None.
  parameters:
    objective: transplants, score, uk, or a list of criteria.
    recourse: none or internal.
    max_cycle: A cap of its own on cycles; with uk, by default 3.
    max_chain: A cap of its own on chains; with uk, by default 2.
  as_rival: [{}, {recourse: none}]
objective: uk
recourse: internal
max_cycle: null
max_chain: null
