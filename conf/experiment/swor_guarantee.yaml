# What is proved for swor, on graphs that are hard for online algorithms.
expect: {at_least: 0.707}
replications: "${profile:2048,16384}"
algorithms: [swor]
instances:
  - {name: upper_triangular, n: [4, 50], flipped: [false, true], arrivals: iid}
  - {name: random_bipartite, n: 200, density: [0.01, 0.02, 0.04], arrivals: iid}
  - {name: four_layer, n: 40, p_edge: 1, arrivals: iid}
grids:
  - {}
  # Each replication has thousands of arrivals.
  - replications: "${profile:1024,4096}"
    instances: [{name: mixed_degrees, arrivals: iid}]
