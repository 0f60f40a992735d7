_target_: matchbench.harness.instances.hard.six_layer
_about_:
  summary: Has an EDCS with only 2/3 of the matching
k: 10
d: 3
