_target_: matchbench.harness.instances.generators.standard.complete
_about_:
  summary: Complete graph
  rule: Every two vertices are joined.
  parameters:
    n: The number of vertices.
n: 6
