_about_:
  summary: Version 1 of online_weighted, whose numbering can give answers away
version: 1
fingerprint: 'ee9ff837af1d573a'
draws_fingerprint: 'c4b548794ce69542'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow.
  suite=online_weighted numbers them at random.
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 14, arrivals: iid, weighted: true,
     catches: "rules that count edges and ignore their weights"}
  - {name: hubs, t: 16, hubs: 4, hub_weight: 0.1, arrivals: iid, weighted: true, label: light_hubs,
     catches: "rules that give a light edge the vertex that a heavy one needs"}
  - {name: complete_bipartite, n: 30, right: 6, arrivals: iid, weighted: true, label: scarce,
     catches: "rules that never turn an arrival away"}
  - {name: four_layer, n: 10, arrivals: iid, weighted: true,
     catches: "greedy by weight among many middle edges"}
  - {name: random_bipartite, n: 30, density: 0.1, draws: 32, arrivals: iid, weighted: true, label: random,
     catches: "rules that work only where there is structure"}
  - {name: zipf_bipartite, n: 30, degree: 4, draws: 32, arrivals: iid, weighted: true, label: popular_goods,
     catches: "rules that sell a popular good to its first bidder"}
