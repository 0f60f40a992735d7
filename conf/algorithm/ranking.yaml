_target_: matchbench.algorithms.commit.ranking.Ranking
_about_:
  model: commit
  weights: ignored
  summary: One random order for vertices and neighbours
