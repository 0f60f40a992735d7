_about_:
  summary: Query-commit on graphs that are known only up to their labels
version: 1
fingerprint: '546b7b9ab5b234ef'
draws_fingerprint: '8824205efcbcc18c'
model: commit
replications: 1024
instances:
  - {name: hidden_threshold, n: 3, label: threshold_6,
     catches: "any policy at all: it is the hardest hidden graph on up to nine vertices"}
  - {name: hidden_threshold, n: 10, label: threshold_20,
     catches: "rules that let each vertex choose its partners in an order of its own"}
  - {name: hidden_triangular, n: 4, label: triangular_8,
     catches: "rules that waste what the two sides tell them"}
  - {name: corona, n: 8, p_edge: 1, hidden: true,
     catches: "random orders of the pairs, which match the clique within itself"}
  - {name: double_bomb, n: 4, p_edge: 1, hidden: true,
     catches: "random orders of the vertices"}
  - {name: gnp, n: 20, density: 0.15, p_edge: 1, hidden: true, draws: 32, label: random,
     catches: "rules that do not first match the vertices that have failed most"}
  - {name: saidman, n: 24, crossmatch: probability, hidden: true, draws: 32, label: kidney_swaps,
     catches: "rules that use up the pairs that the hard to match need"}
