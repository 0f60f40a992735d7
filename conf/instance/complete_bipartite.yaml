_target_: matchbench.harness.instances.generators.complete_bipartite
_about_:
  summary: Complete bipartite graph
n: 6
right: null
