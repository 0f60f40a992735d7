_target_: matchbench.harness.instances.generators.random_regular
_about_:
  summary: Random regular graph
n: 100
degree: 4
seed: 0
