# Assadi et al., section 1: the adaptive cover gets 1 - eps. Here eps = 0.1.
expect: {at_least: 0.9}
replications: "${profile:128,1024}"
algorithms: [adaptive_cover]
instances:
  - {name: corona, n: "${profile:20,50}", p_edge: [0.2, 0.42]}
  - {name: four_layer, n: "${profile:20,50}", p_edge: [0.2, 0.42]}
  - {name: complete, n: "${profile:40,100}", p_edge: [0.2, 0.42]}
  - {name: six_layer, d: 2, k: "${profile:20,50}", p_edge: [0.2, 0.42]}
  - {name: saidman, n: "${profile:60,150}", p_edge: [0.2, 0.42]}
  - {name: complete, n: 200, p_edge: 0.38}
  - {name: hubs, t: 200, hubs: 100, sides: 1, p_edge: 0.5}
