_target_: matchbench.harness.instances.generators.zipf_bipartite
_about_:
  summary: Bipartite; a few vertices are far more popular than the rest
n: 100
degree: 3.0
seed: 0
