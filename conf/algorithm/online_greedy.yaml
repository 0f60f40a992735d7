_target_: matchbench.algorithms.online.online_greedy.OnlineGreedy
_about_:
  model: online
  weights: used
  summary: Take the heaviest free neighbour
