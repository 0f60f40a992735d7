_about_:
  summary: Match vertices that arrive on known days and leave without warning
version: 2
fingerprint: '1146a7758cb93d73'
draws_fingerprint: '307e1cd844f0f2e2'
model: evolving
replications: 1024
instances:
  - {name: late_ends, shuffle: true, draws: 32,
     catches: "greedy rules, which match today what tomorrow's arrivals need"}
  - {name: s_n, n: 6, shuffle: true, draws: 32,
     catches: "any policy at all: its ratio tends to 2/3"}
  - {name: figure2, shuffle: true, draws: 32,
     catches: "rules that will not wait for a likely better day"}
  - {name: split_counterexample, shuffle: true, draws: 32,
     catches: "rules that trust the expected optimum in hindsight"}
  - {name: staircase, sizes: [6, 1, 1, 1, 5], prices: [0.39, 0.3, 0.17], shuffle: true, draws: 32,
     catches: "rules that misjudge what waiting is worth over many days"}
  - {name: gnp, n: 24, density: 0.3, lifetimes: geometric, survival: 0.3, shuffle: true, draws: 32, label: short_lives,
     catches: "rules that wait for a deadline that few live to see"}
  - {name: gnp, n: 24, density: 0.15, lifetimes: geometric, survival: 0.9, shuffle: true, draws: 32, label: long_lives,
     catches: "rules that never wait, though it is nearly safe to"}
  - {name: saidman, n: 36, lifetimes: uniform, shuffle: true, draws: 32, label: kidney_swaps,
     catches: "rules that use up the pairs that the hard to match need"}
  - {name: gnp, n: 80, density: 0.08, lifetimes: geometric, survival: 0.7, shuffle: true, draws: 32, label: large,
     catches: "rules that work only on small graphs"}
