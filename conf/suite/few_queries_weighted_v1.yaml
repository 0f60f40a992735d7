_about_:
  summary: Version 1 of few_queries_weighted, whose numbering can give answers away
version: 1
fingerprint: 'b2a07a02279766d4'
draws_fingerprint: '878fd70fe5c9b668'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow. On
  hubs the disjoint edges come first. suite=few_queries_weighted numbers them at random.
model: few_queries
replications: 2048
queries_per_vertex: 2
instances:
  - {name: hubs, t: 30, hubs: 8, hub_weight: 0.05, p_edge: 0.5, weighted: true, label: light_hubs,
     catches: "plans that spend their queries on light edges"}
  - {name: hubs, t: 30, hubs: 4, hub_weight: 3, p_edge: 0.5, weighted: true, label: heavy_hubs,
     catches: "plans that pile their queries on the heaviest edges"}
  - {name: corona, n: 20, pendant_weight: 0.6, p_edge: 0.4, weighted: true, label: light_pendants,
     catches: "greedy by weight, since two pendants are worth more than a clique edge"}
  - {name: corona, n: 20, pendant_weight: 3, p_edge: 0.4, p_vertex: 0.8, weighted: true, label: heavy_pendants,
     catches: "plans with no second choice for when a heavy edge fails"}
  - {name: complete, n: 20, p_edge: 0.4, weighted: true,
     catches: "plans that count edges and ignore their weights"}
  - {name: gnp, n: 40, density: 0.2, p_edge: 0.4, draws: 16, weighted: true, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 40, crossmatch: probability, draws: 16, weighted: true, label: kidney_swaps,
     catches: "plans that weigh a swap without its chance"}
