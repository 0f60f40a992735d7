_target_: matchbench.algorithms.online.min_degree.MinDegree
_about_:
  model: online
  weights: ignored
  summary: Take the neighbour that has been least in demand
