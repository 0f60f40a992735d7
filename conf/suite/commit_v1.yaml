_about_:
  summary: Version 1 of commit, whose numbering can give answers away
version: 1
fingerprint: 'c764602b283e8f8d'
draws_fingerprint: '20eca78f2b67bd6a'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow. On
  four_layer and double_bomb the edges of the optimum come last. suite=commit numbers them at random.
model: commit
replications: 1024
instances:
  - {name: three_paths, copies: 5, p_outer: 0.9,
     catches: "greedy by probability, which takes the sure middle edges"}
  - {name: four_layer, n: 12, p_edge: 0.9,
     catches: "orders that are blind to the graph, which take the dense middle"}
  - {name: double_bomb, n: 5, p_edge: 1,
     catches: "random orders of the vertices"}
  - {name: corona, n: 5, p_edge: 0.6,
     catches: "rules that probe a clique before its pendants"}
  - {name: six_layer, k: 6, d: 2, p_edge: 0.8,
     catches: "rules of least degree that do not look again after each match"}
  - {name: complete, n: 6, p_edge: 0.53, label: k6,
     catches: "any policy at all: it is the hardest graph known on six vertices"}
  - {name: complete_bipartite, n: 12, p_edge: 0.15, label: sparse_bipartite,
     catches: "rules that do not finish with one vertex before they try the next"}
  - {name: gnp, n: 30, density: 0.2, p_edge: 0.5, draws: 32, label: random,
     catches: "rules that work only where there is structure"}
  - {name: saidman, n: 40, crossmatch: probability, draws: 32, label: kidney_swaps,
     catches: "rules that use up the pairs that the hard to match need"}
