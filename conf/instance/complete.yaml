_target_: matchbench.harness.instances.generators.complete
_about_:
  summary: Complete graph
n: 6
