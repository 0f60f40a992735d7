_about_:
  summary: Query-commit, with weights
version: 2
fingerprint: '55cb8f8828a1b897'
draws_fingerprint: '9892e51b229ea621'
model: commit
replications: 1024
instances:
  - {name: corona, n: 5, pendant_weight: 0.99, p_edge: 0.9, weighted: true, shuffle: true, draws: 32,
     label: light_pendants, catches: "greedy by weight, which takes one edge for two of nearly its weight"}
  - {name: corona, n: 10, pendant_weight: 0.05, p_edge: 0.6, weighted: true, shuffle: true, draws: 32,
     label: heavy_clique, catches: "rules that count edges and ignore their weights"}
  - {name: hubs, t: 12, hubs: 4, hub_weight: 0.6, p_edge: 0.4, weighted: true, shuffle: true, draws: 32,
     label: light_hubs, catches: "random orders, which settle for light edges"}
  - {name: complete, n: 6, p_edge: 0.5, weighted: true, shuffle: true, draws: 32, label: k6,
     catches: "rules that weigh an edge without what it blocks"}
  - {name: four_layer, n: 10, p_edge: 0.8, weighted: true, shuffle: true, draws: 32,
     catches: "greedy by weight among many middle edges"}
  - {name: gnp, n: 30, density: 0.2, p_edge: 0.5, weighted: true, shuffle: true, draws: 32, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 40, crossmatch: probability, weighted: true, shuffle: true, draws: 32, label: kidney_swaps,
     catches: "rules that put a likely light swap before a heavy one"}
  - {name: geometric, n: 30, density: 0.2, p_edge: 0.5, weighted: true, shuffle: true, draws: 32,
     catches: "rules that count on whole weights, or on ties"}
  - {name: found, against: least_degree_weighted, weighted: true, shuffle: true, draws: 32, label: against_least_degree,
     catches: "rules that judge an edge by its ends' degrees alone"}
  - {name: found, against: commit_lookahead_weighted, weighted: true, shuffle: true, draws: 32,
     label: against_lookahead, catches: "prices that are passed between neighbours, which short cycles mislead"}
  - {name: geometric, n: 200, density: 0.025, p_edge: 0.6, weighted: true, shuffle: true, draws: 32, label: large,
     catches: "rules that work only on small graphs"}
