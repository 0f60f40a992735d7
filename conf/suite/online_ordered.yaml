_about_:
  summary: Each type comes once, on a graph that is shown, so an algorithm that reads it wins trivially
version: 2
fingerprint: '83e90709e274d5e7'
draws_fingerprint: '9eab32f0c584ddb0'
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 14, arrivals: listed, shuffle: true, draws: 32,
     catches: "rules that do not read the graph, none of which can be sure of more than about 1 - 1/e"}
  - {name: upper_triangular, n: 30, arrivals: listed, shuffle: true, draws: 32, label: large_triangular,
     catches: "rules that do not read the graph, which get closer to 1 - 1/e as it grows"}
  - {name: upper_triangular, n: 30, arrivals: random_order, shuffle: true, draws: 32,
     label: shuffled_triangular, catches: "rules that gain nothing from a random order"}
  - {name: double_bomb, n: 6, arrivals: random_order, shuffle: true, draws: 32,
     catches: "one random order of the offline side"}
  - {name: random_bipartite, n: 50, density: 0.06, arrivals: listed, shuffle: true, draws: 32, label: random,
     catches: "greedy rules, at about the degree that is hardest for them"}
  - {name: zipf_bipartite, n: 50, degree: 4, arrivals: random_order, shuffle: true, draws: 32, label: popular_goods,
     catches: "rules that sell the most popular goods first"}
