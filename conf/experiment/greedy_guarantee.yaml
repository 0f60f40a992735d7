# Costello et al., section 1.1: greedy gets half, in any order.
expect: {at_least: 0.5}
replications: "${profile:4096,32768}"
algorithms: [{name: greedy_commit, order: [probability, listed, random]}]
instances:
  - {name: three_paths, copies: 5, p_outer: [0.9, 0.98]}
  - {name: four_layer, n: "${profile:13,33}", p_edge: [0.3, 0.9]}
  - {name: complete_bipartite, n: "${profile:13,33}", p_edge: [0.2, 0.8]}
  - {name: complete, n: "${profile:[4,8,30],[4,8,30,75]}", p_edge: [0.2, 0.64, 0.95]}
  - {name: corona, n: "${profile:[13],[13,33]}", p_edge: [0.2, 0.6]}
  - {name: saidman, n: "${profile:40,100}", p_edge: 0.3}
