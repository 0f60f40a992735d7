# Farhadi et al., Theorem 5: an EDCS with a large beta gets 2/3 - eps. Here eps = 0.05.
expect: {at_least: 0.616667}
replications: "${profile:1024,8192}"
algorithms: [{name: edcs, factor: 7}]
instances:
  - {name: corona, n: "${profile:40,100}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: four_layer, n: "${profile:40,100}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: complete, n: "${profile:80,200}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: six_layer, d: 2, k: "${profile:40,100}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: saidman, n: "${profile:120,300}", p_edge: [0.2, 0.42, 0.8], p_vertex: [1, 0.7]}
  - {name: six_layer, d: 3, k: "${profile:40,100}", p_edge: 1}
  - {name: paw, p_edge: [0.8, 1]}
  - {name: decoys, t: 100, p_edge: 0.5}
grids:
  - {}
  # Random picks miss the disjoint edges, and the hubs can take only a few of their ends.
  - replications: "${profile:128,1024}"
    instances: [{name: hubs, t: 500, hubs: 60, p_edge: 0.5}]
