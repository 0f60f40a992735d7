_about_:
  summary: Online arrivals, where each type comes once, in a listed or a random order
version: 1
fingerprint: '8d15dea23083e423'
draws_fingerprint: 'a5bf7e987ad440ca'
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
