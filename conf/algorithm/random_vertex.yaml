_target_: matchbench.algorithms.models.commit.random_vertex.RandomVertex
_about_:
  model: commit
  weights: ignored
  summary: A random vertex, then random neighbours
  rule: >-
    Take the vertices in a random order. Each that is still free probes its edges in a random order until one exists.
  source: >-
    Aronson, Dyer, Frieze and Suen, as given in Costello, Tetali and Tripathi, "Stochastic Matching with Commitment",
    Remark 2.
  guarantee: 0.50000025, without weights.
