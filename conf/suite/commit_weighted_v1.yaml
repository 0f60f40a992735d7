_about_:
  summary: Version 1 of commit_weighted, whose numbering can give answers away
version: 1
fingerprint: 'ff1c9cf6350fd73f'
draws_fingerprint: '15492d9eea8ef0c5'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow.
  suite=commit_weighted numbers them at random.
model: commit
replications: 1024
instances:
  - {name: corona, n: 5, pendant_weight: 0.99, p_edge: 0.9, weighted: true, label: light_pendants,
     catches: "greedy by weight, which takes one edge for two of nearly its weight"}
  - {name: corona, n: 10, pendant_weight: 0.05, p_edge: 0.6, weighted: true, label: heavy_clique,
     catches: "rules that count edges and ignore their weights"}
  - {name: hubs, t: 12, hubs: 4, hub_weight: 0.1, p_edge: 0.5, weighted: true, label: light_hubs,
     catches: "random orders, which settle for light edges"}
  - {name: complete, n: 6, p_edge: 0.5, weighted: true, label: k6,
     catches: "rules that weigh an edge without what it blocks"}
  - {name: four_layer, n: 10, p_edge: 0.8, weighted: true,
     catches: "greedy by weight among many middle edges"}
  - {name: gnp, n: 30, density: 0.2, p_edge: 0.5, draws: 32, weighted: true, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 40, crossmatch: probability, draws: 32, weighted: true, label: kidney_swaps,
     catches: "rules that put a likely light swap before a heavy one"}
