_target_: matchbench.harness.instances.generators.standard.path
_about_:
  summary: Path on n vertices
  rule: Each vertex is joined to the next.
  parameters:
    n: The number of vertices.
n: 4
