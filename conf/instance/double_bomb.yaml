_target_: matchbench.harness.instances.generators.hard.double_bomb
_about_:
  summary: A perfect matching behind two dense layers, hard for random orders
  rule: >-
    A perfect matching is cut into runs of n, 1.63 n and n edges. The left ends of each run are completely joined to the
    right ends of the next, by edges that no perfect matching uses.
  parameters:
    n: The edges of the first run.
n: 30
