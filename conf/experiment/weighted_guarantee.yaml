# Farhadi et al., Theorem 4: with weights, sampling gets 0.501.
expect: {at_least: 0.501}
replications: "${profile:512,4096}"
algorithms: [sampling]
instances:
  - {name: corona, n: "${profile:20,50}", p_edge: [0.2, 0.8], p_vertex: [1, 0.7], weighted: true}
  - {name: four_layer, n: "${profile:20,50}", p_edge: [0.2, 0.8], p_vertex: [1, 0.7], weighted: true}
  - {name: complete, n: "${profile:40,100}", p_edge: [0.2, 0.8], p_vertex: [1, 0.7], weighted: true}
  - {name: six_layer, d: 2, k: "${profile:20,50}", p_edge: [0.2, 0.8], p_vertex: [1, 0.7], weighted: true}
  - {name: saidman, n: "${profile:60,150}", p_edge: [0.2, 0.8], p_vertex: [1, 0.7], weighted: true}
  - {name: corona, n: "${profile:20,50}", pendant_weight: [0.6, 1.1, 3], p_edge: [0.2, 0.8], p_vertex: [1, 0.7], weighted: true}
  # Random picks go to the light edges at the hubs.
  - {name: hubs, t: 100, hubs: 50, hub_weight: 0.05, p_edge: 0.5, weighted: true}
