_target_: matchbench.harness.instances.generators.standard.gnp
_about_:
  summary: G(n, p) with p = density
  rule: Each two vertices are joined, independently, with one chance.
  parameters:
    n: The number of vertices.
    density: The chance that two are joined. Whether that edge then exists is instance.p_edge.
    seed: Draws the graph.
n: 100
density: 0.1
seed: 0
