_about_:
  summary: Choose few edges to query, and score the best matching of those that exist
version: 2
fingerprint: '30c4c77b46b459d7'
draws_fingerprint: '8889cbc73cb4d934'
model: few_queries
replications: 2048
queries_per_vertex: 2
instances:
  - {name: corona, n: 20, p_edge: 0.42, shuffle: true, draws: 8,
     catches: "plans that spend their queries inside the clique"}
  - {name: four_layer, n: 16, p_edge: 0.3, shuffle: true, draws: 8,
     catches: "plans that neglect the sparse outer layers, or query nothing else"}
  - {name: six_layer, k: 10, d: 3, p_edge: 0.8, shuffle: true, draws: 8,
     catches: "rules of degree, which leave out the middle matching"}
  - {name: hubs, t: 40, hubs: 5, p_edge: 0.5, shuffle: true, draws: 8,
     catches: "random picks, which go to hubs that can take only one partner"}
  - {name: hubs, t: 24, hubs: 12, sides: 1, p_edge: 0.5, shuffle: true, draws: 8, label: one_sided_hubs,
     catches: "covers that use up the best matching and never come back to it"}
  - {name: clique_and_stars, n: 20, stars: 12, leaves: 8, p_star: 0.1, shuffle: true, draws: 8,
     catches: "plans that treat all edges alike, where their chances differ widely"}
  - {name: complete, n: 24, p_edge: 0.4, shuffle: true, draws: 8,
     catches: "plans that do not spread their queries evenly"}
  - {name: corona, n: 20, p_edge: 0.7, p_vertex: 0.7, shuffle: true, draws: 8, label: dropouts,
     catches: "plans that forget that a vertex's edges vanish together"}
  - {name: gnp, n: 50, density: 0.2, p_edge: 0.4, shuffle: true, draws: 16, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 50, crossmatch: probability, p_vertex: 0.9, shuffle: true, draws: 16, label: kidney_swaps,
     catches: "plans that ignore blood groups' crowding and patients' own chances"}
  - {name: gnp, n: 150, density: 0.04, p_edge: 0.4, shuffle: true, draws: 8, label: large,
     catches: "rules that work only on small graphs"}
