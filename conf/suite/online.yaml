_about_:
  summary: Match each arrival at once or never, when arrivals are drawn from known types
version: 2
fingerprint: '9a5fe976db5db200'
draws_fingerprint: '97c38f5c117dee47'
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 14, arrivals: iid, shuffle: true, draws: 32,
     catches: "rules that spend the vertices that every type could use"}
  - {name: hubs, t: 16, hubs: 4, arrivals: iid, shuffle: true, draws: 32,
     catches: "rules that are blind to how many types could use a vertex"}
  - {name: four_layer, n: 12, arrivals: iid, shuffle: true, draws: 32,
     catches: "rules that take the dense middle"}
  - {name: double_bomb, n: 6, arrivals: iid, shuffle: true, draws: 32,
     catches: "one random order of the offline side"}
  - {name: mixed_degrees, n: 30, types: 40, arrivals: iid, shuffle: true, draws: 32,
     catches: "rules that ignore the types' rates"}
  - {name: random_bipartite, n: 50, density: 0.06, draws: 32, arrivals: iid, shuffle: true, label: random,
     catches: "rules that work only where there is structure"}
  - {name: zipf_bipartite, n: 50, degree: 6, arrivals: iid, shuffle: true, draws: 32, label: popular_goods,
     catches: "rules that sell the most popular goods first"}
  - {name: found, against: online_prices, arrivals: iid, shuffle: true, draws: 32, label: against_online_prices,
     catches: "prices that are fixed before the first arrival"}
  - {name: found, against: online_lookahead, arrivals: iid, shuffle: true, draws: 32, label: against_lookahead,
     catches: "prices that take the offline vertices to be free independently"}
  - {name: random_bipartite, n: 250, density: 0.016, arrivals: iid, shuffle: true, draws: 32, label: large,
     catches: "rules that work only on small graphs"}
