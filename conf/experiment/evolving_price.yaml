# Akrida et al., Theorem 3: on S_n the best policy's ratio tends to 2/3.
grids:
  - replications: "${profile:20000,160000}"
    instances: [{name: s_n, n: [2, 3, 4, 6, 8]}]
    algorithms: [optimal_evolving]
  # Too large to solve, but greedy attains the best policy's n/2.
  - replications: "${profile:5000,40000}"
    instances: [{name: s_n, n: "${profile:[16,32,64],[16,32,64,128]}"}]
    algorithms: [greedy_evolving]
