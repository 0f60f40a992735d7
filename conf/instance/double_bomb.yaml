_target_: matchbench.harness.instances.hard.double_bomb
_about_:
  summary: A perfect matching behind two dense layers, hard for random orders
n: 30
