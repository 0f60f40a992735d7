_about_:
  summary: Online arrivals on a graph that nobody knows, where an arrival's edges are seen only when it comes
version: 1
fingerprint: '978a0c819444a5d1'
draws_fingerprint: '4c0ccbb16dbd1fe5'
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 40, arrivals: listed, hidden: true,
     catches: "any policy at all: as it grows, none gets more than 1 - 1/e"}
  - {name: upper_triangular, n: 30, arrivals: random_order, hidden: true, label: shuffled_triangular,
     catches: "rules that learn nothing from the arrivals so far"}
  - {name: double_bomb, n: 6, arrivals: random_order, hidden: true,
     catches: "one random order of the offline side"}
  - {name: four_layer, n: 12, arrivals: iid, hidden: true,
     catches: "rules that take the dense middle"}
  - {name: random_bipartite, n: 50, density: 0.06, arrivals: listed, hidden: true, draws: 32, label: random,
     catches: "greedy rules, at about the degree that is hardest for them"}
  - {name: zipf_bipartite, n: 50, degree: 4, arrivals: random_order, hidden: true, draws: 32, label: popular_goods,
     catches: "rules that sell the most popular goods first"}
