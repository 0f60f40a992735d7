_about_:
  summary: Evolving graphs, with weights
version: 2
fingerprint: 'de1a2188e807486c'
draws_fingerprint: '36d4db275e1426c7'
model: evolving
replications: 512
instances:
  - {name: late_ends, weighted: true, shuffle: true, draws: 32,
     catches: "greedy rules, which match today what tomorrow's arrivals need"}
  - {name: s_n, n: 5, weighted: true, shuffle: true, draws: 32,
     catches: "rules that do not weigh a sure edge against a heavier one that may come"}
  - {name: staircase, sizes: [4, 1, 1, 3], prices: [0.32, 0.17], weighted: true, shuffle: true, draws: 32,
     catches: "rules that misjudge what waiting is worth over many days"}
  - {name: gnp, n: 16, density: 0.3, lifetimes: geometric, survival: 0.3, weighted: true, shuffle: true, draws: 32,
     label: short_lives, catches: "rules that wait for a deadline that few live to see"}
  - {name: gnp, n: 16, density: 0.25, lifetimes: geometric, survival: 0.9, weighted: true, shuffle: true, draws: 32,
     label: long_lives, catches: "rules that never wait for a heavier edge"}
  - {name: saidman, n: 24, lifetimes: uniform, weighted: true, shuffle: true, draws: 32, label: kidney_swaps,
     catches: "rules that count swaps and ignore their weights"}
  - {name: geometric, n: 20, density: 0.3, lifetimes: geometric, survival: 0.7, weighted: true, shuffle: true,
     draws: 32, catches: "rules that count on whole weights, or on ties"}
