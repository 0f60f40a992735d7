# Adamczyk: under patience, greedy by probability gets half of the best policy, which is solved for each instance.
replications: "${profile:4096,32768}"
algorithms: [greedy_commit]
instances:
  - {name: three_paths, copies: 1, p_outer: [0.6, 0.9], patience: [1, 2]}
  - {name: complete, n: [4, 6], p_edge: [0.3, 0.7], patience: [1, 2, 3]}
  - {name: corona, n: [3, 5], p_edge: [0.3, 0.9], patience: [1, 2]}
  # An even corona gives exactly half, which only an instance with nothing random can show.
  - {name: corona, n: 4, p_edge: 1, patience: 1}
  - {name: complete_bipartite, n: 3, p_edge: 0.5, patience: 2}
  # The unlikely outer edges are listed first, and use up the patience that the sure one needs.
  - {name: three_paths, copies: 1, p_outer: 0.05, patience: 1}
