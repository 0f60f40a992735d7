_target_: matchbench.harness.instances.generators.hard.upper_triangular
_about_:
  summary: Bipartite; type i sees the offline vertices i to n
  rule: >-
    Type i is joined to the offline vertices i to n. In the listed order no online algorithm can be sure of more than
    about 1 - 1/e.
  parameters:
    n: The types, and the offline vertices.
    flipped: Number the offline vertices backwards, so that the lowest is the worst choice.
n: 50
flipped: false
