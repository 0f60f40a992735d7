# Costello et al., Remark 1: Ranking gets 0.69 on bipartite graphs.
expect: {at_least: 0.69}
replications: "${profile:512,4096}"
algorithms: [ranking]
instances:
  - {name: three_paths, copies: 5, p_outer: [0.9, 0.98]}
  - {name: four_layer, n: "${profile:13,33}", p_edge: [0.3, 0.9]}
  - {name: complete_bipartite, n: "${profile:13,33}", p_edge: [0.2, 0.8]}
  - {name: four_layer, n: 200, p_edge: 1}
  - {name: double_bomb, n: "${profile:60,300}", p_edge: 1}
