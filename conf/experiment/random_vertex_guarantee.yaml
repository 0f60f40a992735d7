# Costello et al., Remark 2: a random vertex and a random neighbour get a little over half.
expect: {at_least: 0.50000025}
replications: "${profile:512,4096}"
algorithms: [random_vertex]
instances:
  - {name: three_paths, copies: 5, p_outer: [0.9, 0.98]}
  - {name: four_layer, n: "${profile:13,33}", p_edge: [0.3, 0.9]}
  - {name: complete_bipartite, n: "${profile:13,33}", p_edge: [0.2, 0.8]}
  - {name: complete, n: "${profile:[4,8,30],[4,8,30,75]}", p_edge: [0.2, 0.64, 0.95]}
  - {name: corona, n: "${profile:[13],[13,33]}", p_edge: [0.2, 0.6]}
  - {name: saidman, n: "${profile:40,100}", p_edge: 0.3}
  - {name: four_layer, n: 200, p_edge: 1}
  - {name: double_bomb, n: "${profile:60,300}", p_edge: 1}
