_about_:
  summary: Patience, with weights
version: 2
fingerprint: '721a21ca3a62487a'
draws_fingerprint: 'cf6df5259a7da361'
model: commit
replications: 2048
instances:
  - {name: three_paths, copies: 5, p_outer: 0.1, patience: 1, weighted: true, shuffle: true, draws: 32,
     label: wasted_probes, catches: "greedy by weight, which spends probes on heavy edges that will fail"}
  - {name: corona, n: 12, pendant_weight: 0.99, p_edge: 0.9, patience: 2, weighted: true, shuffle: true, draws: 32,
     label: light_pendants, catches: "greedy rules that take one edge for two of nearly its weight"}
  - {name: hubs, t: 12, hubs: 4, hub_weight: 0.1, p_edge: 0.5, patience: 2, weighted: true, shuffle: true, draws: 32,
     label: light_hubs, catches: "rules that count edges and ignore their weights"}
  - {name: complete, n: 6, p_edge: 0.3, patience: 2, weighted: true, shuffle: true, draws: 32, label: k6,
     catches: "rules that leave probes unused"}
  - {name: gnp, n: 40, density: 0.2, p_edge: 0.3, patience: 3, weighted: true, shuffle: true, draws: 32, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 50, crossmatch: probability, patience: 2, weighted: true, shuffle: true, draws: 32,
     label: kidney_swaps, catches: "rules that weigh a swap without its chance"}
  - {name: geometric, n: 30, density: 0.2, p_edge: 0.5, patience: 2, weighted: true, shuffle: true, draws: 32,
     catches: "rules that count on whole weights, or on ties"}
  - {name: found, against: least_degree_patience_weighted, weighted: true, shuffle: true, draws: 32,
     label: against_least_degree, catches: "rules that judge an edge by its ends' degrees alone"}
  - {name: found, against: commit_lookahead_patience_weighted, weighted: true, shuffle: true, draws: 32,
     label: against_lookahead, catches: "prices that are passed between neighbours, which short cycles mislead"}
