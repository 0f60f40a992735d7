# Baveja et al.: rounding gets 0.31 of the linear program. Both limits bind where patience times p is 1.
replications: "${profile:2048,16384}"
algorithms: [lp_rounding]
instances:
  - {name: complete, n: [7, 31], p_edge: 0.5, patience: [1, 2], weighted: [false, true]}
  - {name: complete, n: 40, p_edge: 0.1, patience: [1, 3, 10]}
  - {name: complete, n: [3, 5], p_edge: 1, patience: 1}
  - {name: random_regular, n: 100, degree: 4, p_edge: 0.25, patience: [2, 4]}
  - {name: saidman, n: 100, p_edge: 0.3, patience: 3, weighted: [false, true]}
  # The unlikely outer edges are listed first, and use up the patience that the sure one needs.
  - {name: three_paths, copies: 1, p_outer: 0.05, patience: 1}
