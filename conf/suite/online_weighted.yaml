_about_:
  summary: Online arrivals from known types, with weights
version: 2
fingerprint: '879ab82a66570cee'
draws_fingerprint: 'e7f6a83020d9a3fe'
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
  - {name: geometric, n: 32, right: 24, density: 0.25, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     catches: "rules that count on whole weights, or on ties"}
  - {name: found, against: online_prices_weighted, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     label: against_online_prices, catches: "prices that are fixed before the first arrival"}
  - {name: found, against: online_lookahead_weighted, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     label: against_lookahead, catches: "prices that take the offline vertices to be free independently"}
  - {name: geometric, n: 250, right: 200, density: 0.02, arrivals: iid, weighted: true, shuffle: true, draws: 32,
     label: large, catches: "rules that work only on small graphs"}
