_target_: matchbench.harness.instances.generators.standard.random_bipartite
_about_:
  summary: Bipartite; each pair is an edge with chance density
  rule: Each vertex of one side is joined to each of the other, independently, with one chance.
  parameters:
    n: The vertices of the first side.
    right: Those of the second; by default n.
    density: The chance that two are joined.
    seed: Draws the graph.
n: 100
right: null
density: 0.1
seed: 0
