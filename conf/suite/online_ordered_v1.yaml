_about_:
  summary: Version 1 of online_ordered, whose numbering can give answers away
version: 1
fingerprint: '8d15dea23083e423'
draws_fingerprint: 'a5bf7e987ad440ca'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow. On
  all three triangular graphs each type's first edge is its best, so greedy by the first edge gets 1 where the order
  is listed. suite=online_ordered numbers them at random.
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 14, arrivals: listed,
     catches: "random rules, none of which can be sure of more than about 1 - 1/e"}
  - {name: upper_triangular, n: 30, flipped: true, arrivals: listed, label: flipped_triangular,
     catches: "deterministic rules, which can be held to half"}
  - {name: upper_triangular, n: 30, flipped: true, arrivals: random_order, label: shuffled_triangular,
     catches: "rules that gain nothing from a random order"}
  - {name: double_bomb, n: 6, arrivals: random_order,
     catches: "one random order of the offline side"}
  - {name: random_bipartite, n: 50, density: 0.06, arrivals: listed, draws: 32, label: random,
     catches: "greedy rules, at about the degree that is hardest for them"}
  - {name: zipf_bipartite, n: 50, degree: 4, arrivals: random_order, draws: 32, label: popular_goods,
     catches: "rules that sell the most popular goods first"}
