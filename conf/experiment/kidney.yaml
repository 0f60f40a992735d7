# The few-queries algorithms on a synthetic pool, as their number of tests grows.
replications: 4096
instances:
  - {name: saidman, n: 200, p_edge: 0.3, p_vertex: 0.9}
algorithms:
  - {name: sampling, rounds: [1, 2, 4, 8, 16]}
  - {name: matching_cover, rounds: [1, 2, 4, 8, 16]}
  - {name: beating_half, rounds: [1, 2, 4, 8, 16]}
  - {name: adaptive_cover, rounds: [1, 2, 4, 8, 16]}
  - {name: edcs, beta: [2, 4, 8, 16]}
  - {name: random_k, k: [1, 2, 4, 8]}
  - {name: budgeted, budget: [1, 2, 4, 8], effort: 0.05}
