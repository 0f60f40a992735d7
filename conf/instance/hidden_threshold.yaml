_target_: matchbench.harness.instances.generators.hard.threshold
_about_:
  summary: A hidden graph with one perfect matching; at n = 3 the hardest on up to 9 vertices
  rule: >-
    The 2n vertices have the degrees 1 to n and n to 2n - 1, and two are joined if their degrees add up to at least 2n.
  parameters:
    n: Half the vertices.
    hidden: Relabel it in each replication.
n: 3
hidden: true
