_target_: matchbench.harness.instances.generators.hard.four_layer
_about_:
  summary: A complete middle between two perfect matchings
  rule: >-
    Four layers A, B, C and D. B and C are completely joined, by edges that are listed first, and only A-B and C-D make
    a perfect matching. Greedy rules take the middle, and get about half.
  parameters:
    n: The vertices of each layer.
    degree: The edges from each vertex of A to B, and of D to C.
n: 20
degree: 1
