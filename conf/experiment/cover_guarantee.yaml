# Assadi et al., section 3.1: a matching cover gets half.
expect: {at_least: 0.5}
grids:
  - {replications: "${profile:256,2048}", algorithms: [matching_cover]}
  # A plan of many rounds lasts 64 replications, and the interval needs several plans.
  - {replications: "${profile:448,2048}", algorithms: [{name: matching_cover, sparsify: true}]}
  # Random picks miss the disjoint edges, and the hubs can take only a few of their ends.
  - replications: "${profile:128,1024}"
    instances: [{name: hubs, t: 500, hubs: 60, p_edge: 0.5}]
    algorithms: [matching_cover]
instances:
  - {name: corona, n: "${profile:40,100}", p_edge: [0.1, 0.42, 0.8]}
  - {name: four_layer, n: "${profile:40,100}", p_edge: [0.1, 0.42, 0.8]}
  - {name: complete, n: "${profile:80,200}", p_edge: [0.1, 0.42, 0.8]}
  - {name: six_layer, d: 2, k: "${profile:40,100}", p_edge: [0.1, 0.42, 0.8]}
  - {name: saidman, n: "${profile:120,300}", p_edge: [0.1, 0.42, 0.8]}
  - {name: appendix_b, n: "${profile:120,300}", p: [0.05, 0.1]}
  - {name: four_layer, n: "${profile:160,400}", p_edge: 0.05}
  - {name: decoys, t: 100, p_edge: 0.5}
  - {name: hubs, t: 200, hubs: 100, sides: 1, p_edge: 0.5}
