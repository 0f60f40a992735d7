_target_: matchbench.algorithms.models.online.online_greedy.OnlineGreedy
_about_:
  model: online
  weights: used
  summary: Take the heaviest free neighbour
  rule: Give each arrival its heaviest free edge; of equals, that to the lowest vertex.
  source: A baseline of matchbench's own.
  guarantee: 1/2, without weights, in any order of arrival.
