_target_: matchbench.algorithms.evolving.optimal_evolving.OptimalEvolving
_about_:
  model: evolving
  weights: used
  summary: The exact best policy, on small instances
