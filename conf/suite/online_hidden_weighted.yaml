_about_:
  summary: Online arrivals on a graph that nobody knows, with weights
version: 1
fingerprint: '7d8bc685f5f86391'
draws_fingerprint: 'dd0dc912a5e6508e'
model: online
replications: 4096
instances:
  - {name: tilted_triangular, n: 30, arrivals: listed, hidden: true, weighted: true,
     catches: "greedy by weight, which a slight tilt holds to half"}
  - {name: upper_triangular, n: 20, arrivals: random_order, hidden: true, weighted: true, draws: 32,
     catches: "rules that count edges and ignore their weights"}
  - {name: complete_bipartite, n: 30, right: 6, arrivals: random_order, hidden: true, weighted: true, draws: 32,
     label: scarce, catches: "rules that never turn an arrival away"}
  - {name: zipf_bipartite, n: 40, degree: 4, arrivals: random_order, hidden: true, weighted: true, draws: 32,
     label: popular_goods, catches: "rules that sell a popular good to its first bidder"}
  - {name: geometric, n: 32, right: 24, density: 0.25, arrivals: iid, hidden: true, weighted: true, draws: 32,
     catches: "rules that count on whole weights, or on ties"}
  - {name: random_bipartite, n: 200, right: 120, density: 0.03, arrivals: listed, hidden: true, weighted: true,
     draws: 32, label: large, catches: "rules that work only on small graphs"}
