_target_: matchbench.algorithms.online.optimal_online.OptimalOnline
_about_:
  model: online
  weights: used
  summary: The exactly best policy, on small instances
