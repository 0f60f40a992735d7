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
  - {name: hubs, t: 200, hubs: 100, sides: 1, p_edge: 0.5}
grids:
  - {}
  # Random picks miss the disjoint edges, and the hubs can take only a few of their ends.
  - replications: "${profile:128,1024}"
    instances: [{name: hubs, t: 500, hubs: 60, p_edge: 0.5}]
  # The rule for R at the stars' p. At the mean p it gives 5 rounds, and a ratio far below the bound.
  - replications: 512
    algorithms: [{name: sampling, rounds: 180}]
    instances: [{name: clique_and_stars, n: "${profile:40,200}", stars: "${profile:40,1000}"}]
