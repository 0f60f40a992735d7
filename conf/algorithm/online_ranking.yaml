_target_: matchbench.algorithms.online.online_ranking.OnlineRanking
_about_:
  model: online
  weights: ignored
  summary: Take the first free neighbour in one random order
