_target_: matchbench.harness.instances.generators.hard.tilted_triangular
_about_:
  summary: Bipartite, with nearly equal weights that all point the wrong way
  rule: >-
    The upper triangular graph, where an edge weighs 1000 n, plus 1 for each further neighbour of its right end. The
    heaviest edge of each left vertex is the one that the others need most.
  parameters:
    n: The vertices on each side.
    weighted: Use its weights.
n: 50
weighted: true
