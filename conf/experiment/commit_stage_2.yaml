# Costello et al., Lemma 4: one halving gets phi, on graphs where the first stage has nothing to do.
expect: {at_least: 0.54315}
replications: "${profile:128,1024}"
algorithms: [{name: two_stage, halvings: 1}]
instances:
  - {name: random_regular, n: "${profile:40,100}", degree: [8, 12], p_edge: 1}
  - {name: complete, n: 24, p_edge: [0.5, 0.95]}
  - {name: complete_bipartite, n: 16, p_edge: 0.8}
  # Greedy takes the middle edges here, and gets half.
  - {name: four_layer, n: 16, degree: 8, p_edge: 1}
