_target_: matchbench.harness.instances.generators.hard.mixed_degrees
_about_:
  summary: Rare types of degree 2 and 3, and one that sees everyone
  rule: >-
    For instance.arrivals=iid. Rare types of degree 2 and of degree 3 have 0.405 n arrivals each, and one type that sees
    every offline vertex has 0.19 n. The other arrivals have no edges.
  parameters:
    n: The offline vertices.
    types: The types of each of the two degrees.
    seed: Draws the graph.
n: 200
types: 2400
seed: 0
