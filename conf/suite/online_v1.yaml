_about_:
  summary: Version 1 of online, whose numbering can give answers away
version: 1
fingerprint: '382f751cea8a8dca'
draws_fingerprint: '0892f703f6561e42'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow. On
  both triangular graphs each type's first edge is its best. suite=online numbers them at random.
model: online
replications: 4096
instances:
  - {name: upper_triangular, n: 14, arrivals: iid,
     catches: "rules that spend the vertices that every type could use"}
  - {name: upper_triangular, n: 30, flipped: true, arrivals: iid, label: flipped_triangular,
     catches: "rules that break ties by the lowest vertex"}
  - {name: four_layer, n: 12, arrivals: iid,
     catches: "rules that take the dense middle"}
  - {name: double_bomb, n: 6, arrivals: iid,
     catches: "one random order of the offline side"}
  - {name: mixed_degrees, n: 30, types: 40, arrivals: iid,
     catches: "rules that ignore the types' rates"}
  - {name: random_bipartite, n: 50, density: 0.06, draws: 32, arrivals: iid, label: random,
     catches: "rules that work only where there is structure"}
  - {name: zipf_bipartite, n: 50, degree: 4, draws: 32, arrivals: iid, label: popular_goods,
     catches: "rules that sell the most popular goods first"}
