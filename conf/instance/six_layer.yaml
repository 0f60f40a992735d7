_target_: matchbench.harness.instances.generators.hard.six_layer
_about_:
  summary: Has an EDCS with only 2/3 of the matching
  rule: >-
    Six layers with perfect matchings 1-2, 3-4 and 5-6, and d-regular graphs 2-3 and 4-5. Without 3-4, which is listed
    last, it is an EDCS for beta = 2d + 1.
  parameters:
    k: The vertices of each layer.
    d: The degree of the regular graphs.
k: 10
d: 3
