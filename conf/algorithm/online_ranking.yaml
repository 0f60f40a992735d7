_target_: matchbench.algorithms.models.online.online_ranking.OnlineRanking
_about_:
  model: online
  weights: ignored
  summary: Take the first free neighbour in one random order
  rule: Put the offline vertices in one random order, and give each arrival its first free neighbour.
  source: Karp, Vazirani and Vazirani.
  guarantee: 1 - 1/e, without weights, in any order of arrival.
