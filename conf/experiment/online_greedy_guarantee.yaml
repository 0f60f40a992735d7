# What is proved for online_greedy, on graphs that are hard for online algorithms.
expect: {at_least: 0.5}
replications: "${profile:2048,16384}"
algorithms: [online_greedy]
instances:
  - {name: upper_triangular, n: [4, 50], flipped: [false, true], arrivals: [listed, random_order, iid]}
  - {name: random_bipartite, n: 200, density: [0.01, 0.02, 0.04], arrivals: [listed, random_order, iid]}
  - {name: four_layer, n: 40, p_edge: 1, arrivals: [listed, random_order, iid]}
  # Nearly every random pick goes to a hub, and the hubs are soon taken.
  - {name: hubs, t: 100, hubs: 10, arrivals: iid}
