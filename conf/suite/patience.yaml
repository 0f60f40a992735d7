_about_:
  summary: Query-commit in which each vertex may be probed only a few times
version: 2
fingerprint: 'a7bbd23778f5fc36'
draws_fingerprint: '7a017e2f1d5353d1'
model: commit
replications: 2048
instances:
  - {name: three_paths, copies: 5, p_outer: 0.1, patience: 1, shuffle: true, draws: 32, label: wasted_probes,
     catches: "rules that spend a vertex's only probe on an unlikely edge"}
  - {name: three_paths, copies: 5, p_outer: 0.9, patience: 2, shuffle: true, draws: 32,
     catches: "greedy by probability, which takes the sure middle edges"}
  - {name: complete, n: 6, p_edge: 0.3, patience: 2, shuffle: true, draws: 32, label: k6,
     catches: "rules that leave probes unused"}
  - {name: corona, n: 12, p_edge: 0.5, patience: 2, shuffle: true, draws: 32,
     catches: "rules that wear out the clique before its pendants"}
  - {name: four_layer, n: 12, p_edge: 0.7, patience: 2, shuffle: true, draws: 32,
     catches: "orders that are blind to the graph, which take the dense middle"}
  - {name: gnp, n: 40, density: 0.2, p_edge: 0.3, patience: 3, shuffle: true, draws: 32, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 50, crossmatch: probability, patience: 2, shuffle: true, draws: 32, label: kidney_swaps,
     catches: "rules that ignore how likely each crossmatch is"}
  - {name: found, against: least_degree_patience, shuffle: true, draws: 32, label: against_least_degree,
     catches: "rules that judge an edge by its ends' degrees alone"}
  - {name: found, against: commit_lookahead_patience, shuffle: true, draws: 32, label: against_lookahead,
     catches: "prices that are passed between neighbours, which short cycles mislead"}
  - {name: gnp, n: 120, density: 0.04, p_edge: 0.4, patience: 2, shuffle: true, draws: 32, label: large,
     catches: "rules that work only on small graphs"}
