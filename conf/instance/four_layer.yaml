_target_: matchbench.harness.instances.hard.four_layer
_about_:
  summary: A complete middle between two perfect matchings
n: 20
degree: 1
