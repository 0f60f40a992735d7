_about_:
  summary: Version 1 of evolving_weighted, whose numbering can give answers away
version: 1
fingerprint: 'bb3ae510f9e3ab45'
draws_fingerprint: 'ad792d896e65eb6c'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow.
  suite=evolving_weighted numbers them at random.
model: evolving
replications: 512
instances:
  - {name: late_ends, weighted: true,
     catches: "greedy rules, which match today what tomorrow's arrivals need"}
  - {name: s_n, n: 5, weighted: true,
     catches: "rules that do not weigh a sure edge against a heavier one that may come"}
  - {name: staircase, sizes: [4, 1, 1, 3], prices: [0.32, 0.17], weighted: true,
     catches: "rules that misjudge what waiting is worth over many days"}
  - {name: gnp, n: 16, density: 0.3, lifetimes: geometric, survival: 0.3, draws: 32, weighted: true, label: short_lives,
     catches: "rules that wait for a deadline that few live to see"}
  - {name: gnp, n: 16, density: 0.25, lifetimes: geometric, survival: 0.9, draws: 32, weighted: true, label: long_lives,
     catches: "rules that never wait for a heavier edge"}
  - {name: saidman, n: 24, lifetimes: uniform, draws: 32, weighted: true, label: kidney_swaps,
     catches: "rules that count swaps and ignore their weights"}
