_target_: matchbench.harness.instances.generators.hard.decoys
_about_:
  summary: A perfect matching hidden behind two dense sets
  rule: >-
    Two sets of t vertices are perfectly matched, by edges that are listed last. Each is also completely joined to t/2
    vertices of its own.
  parameters:
    t: The edges of the perfect matching.
t: 20
