# What is proved for min_degree, on graphs that are hard for online algorithms.
expect: {at_least: 0.632121}
replications: "${profile:2048,16384}"
algorithms: [min_degree]
instances:
  - {name: upper_triangular, n: [4, 50], flipped: [false, true], arrivals: iid}
  - {name: random_bipartite, n: 200, density: [0.01, 0.02, 0.04], arrivals: iid}
  - {name: four_layer, n: 40, p_edge: 1, arrivals: iid}
  # Nearly every random pick goes to a hub, and the hubs are soon taken.
  - {name: hubs, t: 100, hubs: 10, arrivals: iid}
