_target_: matchbench.harness.instances.generators.standard.zipf_bipartite
_about_:
  summary: Bipartite; a few vertices are far more popular than the rest
  rule: >-
    Each vertex of the first side is joined to the k-th most popular of the second with a chance in proportion to 1/k.
  parameters:
    n: The vertices of each side.
    degree: The mean degree, before any chance is cut to 1.
    seed: Draws the graph.
n: 100
degree: 3.0
seed: 0
