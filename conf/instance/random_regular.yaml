_target_: matchbench.harness.instances.generators.standard.random_regular
_about_:
  summary: Random regular graph
  rule: A random graph in which every vertex has the same degree.
  parameters:
    n: The number of vertices.
    degree: Their degree.
    seed: Draws the graph.
n: 100
degree: 4
seed: 0
