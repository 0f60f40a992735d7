_target_: matchbench.algorithms.planners.budgeted.Budgeted
_about_:
  model: few_queries
  weights: used
  summary: Local search for the best plan under a cap per vertex
  rule: >-
    Start from a b-matching of the greatest expected weight, and improve it by local search on simulated samples. This
    is the planner behind matchbench plan.
  source: matchbench's own.
  guarantee: Exactly the best plan on up to 18 edges; none beyond that.
  parameters:
    budget: Queries at each vertex.
    total: Queries in all.
    effort: Scales the number of search steps; 0 keeps the start.
    plan_seed: Seeds the search. The plan does not depend on the run's seed.
  dial: budget
  as_rival: [{effort: 0.02, budget: [1, 2, 3, 4, 6]}]
budget: 3
total: null
effort: 1.0
plan_seed: 0
