_target_: matchbench.algorithms.online.swor.Swor
_about_:
  model: online
  weights: in x
  summary: Draw a free neighbour by the optimum's shares
samples: 10000
ties: fixed
