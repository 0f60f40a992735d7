# Farhadi et al., Theorem 3: sampling gets 0.6568, also when vertices drop out.
expect: {at_least: 0.6568}
replications: "${profile:1024,8192}"
algorithms: [{name: sampling, ties: [random, fixed]}]
instances:
  - {name: corona, n: "${profile:40,100}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: four_layer, n: "${profile:40,100}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: complete, n: "${profile:80,200}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: six_layer, d: 2, k: "${profile:40,100}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: saidman, n: "${profile:120,300}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
