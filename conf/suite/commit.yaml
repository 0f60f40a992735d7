_about_:
  summary: Probe one edge at a time, and take each that exists
version: 2
fingerprint: 'f857d846ea56768c'
draws_fingerprint: 'd94a3455beae602f'
model: commit
replications: 1024
instances:
  - {name: three_paths, copies: 5, p_outer: 0.9, shuffle: true, draws: 32,
     catches: "greedy by probability, which takes the sure middle edges"}
  - {name: four_layer, n: 8, p_edge: 0.35, shuffle: true, draws: 32,
     catches: "orders that are blind to the graph, which take the dense middle"}
  - {name: double_bomb, n: 5, p_edge: 1, shuffle: true, draws: 32,
     catches: "random orders of the vertices"}
  - {name: corona, n: 8, p_edge: 0.25, shuffle: true, draws: 32,
     catches: "rules that probe a clique before its pendants"}
  - {name: corona, n: 32, p_edge: 1, shuffle: true, draws: 32, label: sure_corona,
     catches: "greedy in a random order, which gets less than the two-stage algorithm's guarantee of 0.573"}
  - {name: gnp, n: 40, density: 0.1, p_edge: 0.8, shuffle: true, draws: 32, label: likely_edges,
     catches: "rules of least degree that do not look again after each match"}
  - {name: complete, n: 6, p_edge: 0.53, shuffle: true, draws: 32, label: k6,
     catches: "any policy at all: it is the hardest graph known on six vertices"}
  - {name: complete_bipartite, n: 12, p_edge: 0.15, shuffle: true, draws: 32, label: sparse_bipartite,
     catches: "rules that do not finish with one vertex before they try the next"}
  - {name: gnp, n: 30, density: 0.2, p_edge: 0.5, shuffle: true, draws: 32, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 80, p_edge: 0.1, shuffle: true, draws: 32, label: kidney_swaps,
     catches: "rules that use up the pairs that the hard to match need"}
  - {name: found, against: least_degree, shuffle: true, draws: 32, label: against_least_degree,
     catches: "rules that judge an edge by its ends' degrees alone"}
  - {name: found, against: commit_lookahead, shuffle: true, draws: 32, label: against_lookahead,
     catches: "prices that are passed between neighbours, which short cycles mislead"}
  - {name: gnp, n: 200, density: 0.025, p_edge: 0.5, shuffle: true, draws: 32, label: large,
     catches: "rules that work only on small graphs"}
