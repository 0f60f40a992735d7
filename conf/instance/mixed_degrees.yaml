_target_: matchbench.harness.instances.hard.mixed_degrees
_about_:
  summary: Rare types of degree 2 and 3, and one that sees everyone
n: 200
types: 2400
seed: 0
