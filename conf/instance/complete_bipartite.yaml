_target_: matchbench.harness.instances.generators.standard.complete_bipartite
_about_:
  summary: Complete bipartite graph
  rule: Every vertex of one side is joined to every vertex of the other.
  parameters:
    n: The vertices of the first side.
    right: Those of the second; by default n.
n: 6
right: null
