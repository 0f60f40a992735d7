_target_: matchbench.algorithms.online.regularized_greedy.RegularizedGreedy
_about_:
  model: online
  weights: in x
  summary: Take the neighbour whose loss costs the future least
samples: 10000
ties: fixed
