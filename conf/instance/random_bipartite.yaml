_target_: matchbench.harness.instances.generators.random_bipartite
_about_:
  summary: Bipartite; each pair is an edge with chance density
n: 100
right: null
density: 0.1
seed: 0
