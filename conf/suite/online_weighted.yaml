_about_:
  summary: Online arrivals from known types, with weights
version: 2
fingerprint: '434506e9f94b06e4'
draws_fingerprint: '3b09189b5809c02c'
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 14, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     catches: "rules that count edges and ignore their weights"}
  - {name: hubs, t: 16, hubs: 4, hub_weight: 0.1, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     label: light_hubs, catches: "rules that give a light edge the vertex that a heavy one needs"}
  - {name: complete_bipartite, n: 30, right: 6, arrivals: iid, weighted: true, shuffle: true, draws: 32, label: scarce,
     catches: "rules that never turn an arrival away"}
  - {name: four_layer, n: 10, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     catches: "greedy by weight among many middle edges"}
  - {name: random_bipartite, n: 30, density: 0.1, draws: 32, arrivals: iid, weighted: true, shuffle: true,
     label: random, catches: "rules that work only where there is structure"}
  - {name: zipf_bipartite, n: 30, degree: 4, draws: 32, arrivals: iid, weighted: true, shuffle: true,
     label: popular_goods, catches: "rules that sell a popular good to its first bidder"}
