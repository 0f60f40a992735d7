_target_: matchbench.algorithms.commit.random_vertex.RandomVertex
_about_:
  model: commit
  weights: ignored
  summary: A random vertex, then random neighbours
