_target_: matchbench.harness.instances.generators.gnp
_about_:
  summary: G(n, p) with p = density
n: 100
density: 0.1
seed: 0
