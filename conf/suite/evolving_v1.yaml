_about_:
  summary: Version 1 of evolving, whose numbering can give answers away
version: 1
fingerprint: '39e9177e4c45d78d'
draws_fingerprint: 'a231e05396315e95'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow.
  suite=evolving numbers them at random.
model: evolving
replications: 1024
instances:
  - {name: late_ends,
     catches: "greedy rules, which match today what tomorrow's arrivals need"}
  - {name: s_n, n: 6,
     catches: "any policy at all: its ratio tends to 2/3"}
  - {name: figure2,
     catches: "rules that will not wait for a likely better day"}
  - {name: split_counterexample,
     catches: "rules that trust the expected optimum in hindsight"}
  - {name: staircase, sizes: [6, 1, 1, 1, 5], prices: [0.39, 0.3, 0.17],
     catches: "rules that misjudge what waiting is worth over many days"}
  - {name: gnp, n: 24, density: 0.3, lifetimes: geometric, survival: 0.3, draws: 32, label: short_lives,
     catches: "rules that wait for a deadline that few live to see"}
  - {name: gnp, n: 24, density: 0.15, lifetimes: geometric, survival: 0.9, draws: 32, label: long_lives,
     catches: "rules that never wait, though it is nearly safe to"}
  - {name: saidman, n: 36, lifetimes: uniform, draws: 32, label: kidney_swaps,
     catches: "rules that use up the pairs that the hard to match need"}
