_target_: matchbench.harness.instances.generators.hard.small_triangular
_about_:
  summary: A hidden bipartite graph with one perfect matching
  rule: >-
    The upper triangular graph: vertex i on the left is joined to the vertices i to n on the right.
    Each side is relabelled apart.
  parameters:
    n: The vertices on each side.
    hidden: Relabel it in each replication.
n: 4
hidden: true
