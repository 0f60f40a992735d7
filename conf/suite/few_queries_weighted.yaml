_about_:
  summary: Few queries, with weights
version: 2
fingerprint: 'e3bed8b45d3c2dc7'
draws_fingerprint: 'bc1af0bba0ff6773'
model: few_queries
replications: 2048
queries_per_vertex: 2
instances:
  - {name: hubs, t: 30, hubs: 8, hub_weight: 0.05, p_edge: 0.5, weighted: true, shuffle: true, draws: 8,
     label: light_hubs, catches: "plans that spend their queries on light edges"}
  - {name: hubs, t: 30, hubs: 4, hub_weight: 3, p_edge: 0.5, weighted: true, shuffle: true, draws: 8,
     label: heavy_hubs, catches: "plans that pile their queries on the heaviest edges"}
  - {name: corona, n: 20, pendant_weight: 0.6, p_edge: 0.4, weighted: true, shuffle: true, draws: 8,
     label: light_pendants, catches: "greedy by weight, since two pendants are worth more than a clique edge"}
  - {name: corona, n: 20, pendant_weight: 3, p_edge: 0.4, p_vertex: 0.8, weighted: true, shuffle: true, draws: 8,
     label: heavy_pendants, catches: "plans with no second choice for when a heavy edge fails"}
  - {name: complete, n: 20, p_edge: 0.4, weighted: true, shuffle: true, draws: 8,
     catches: "plans that count edges and ignore their weights"}
  - {name: gnp, n: 40, density: 0.2, p_edge: 0.4, weighted: true, shuffle: true, draws: 16, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 40, crossmatch: probability, weighted: true, shuffle: true, draws: 16, label: kidney_swaps,
     catches: "plans that weigh a swap without its chance"}
  - {name: geometric, n: 40, density: 0.2, p_edge: 0.4, weighted: true, shuffle: true, draws: 16,
     catches: "rules that count on whole weights, or on ties"}
