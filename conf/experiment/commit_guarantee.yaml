# Costello et al., Theorem 3: the two-stage algorithm gets 0.573.
expect: {at_least: 0.573}
grids:
  - replications: "${profile:192,1536}"
    algorithms: [two_stage]
    instances:
      - {name: three_paths, copies: 5, p_outer: [0.9, 0.98]}
      - {name: four_layer, n: "${profile:13,33}", p_edge: [0.3, 0.9]}
      - {name: complete_bipartite, n: "${profile:13,33}", p_edge: [0.2, 0.8]}
      - {name: complete, n: "${profile:[4,8,30],[4,8,30,75]}", p_edge: [0.2, 0.64, 0.95]}
      - {name: corona, n: "${profile:[13],[13,33]}", p_edge: [0.2, 0.6]}
      - {name: saidman, n: "${profile:40,100}", p_edge: 0.3}
      - {name: random_regular, n: 100, degree: 8, p_edge: 1}
  # A random order nearly always takes the middle edges, and so gets little more than half.
  - replications: "${profile:192,96}"
    algorithms: [two_stage]
    instances: [{name: four_layer, n: "${profile:45,200}", p_edge: 1}]
  # With few samples, noise in q would wake the first stage here.
  - replications: "${profile:48,384}"
    algorithms: [{name: two_stage, samples: 3000}]
    instances: [{name: random_regular, n: 60, degree: 5, p_edge: 1}]
