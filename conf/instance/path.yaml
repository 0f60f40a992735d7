_target_: matchbench.harness.instances.generators.path
_about_:
  summary: Path on n vertices
n: 4
