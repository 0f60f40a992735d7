_about_:
  summary: Choose which crossmatches to test in a pool with cycles and chains
version: 2
fingerprint: 'bbe3f59115913403'
draws_fingerprint: '70908785851c7b91'
model: few_queries
replications: 1024
queries_per_vertex: 3
instances:
  - {name: cycle_and_chain, n: 4, p_arc: 0.5, shuffle: true, draws: 32,
     catches: "plans that value a long cycle as highly as a chain"}
  - {name: complete, n: 7, max_cycle: 3, p_arc: 0.5, shuffle: true, draws: 10, label: all_compatible,
     catches: "plans of 3-cycles where swaps fail less often"}
  - {name: saidman, n: 24, max_cycle: 3, p_arc: 0.5, seed: 1, shuffle: true, label: cycles,
     catches: "plans whose cycles share no arcs to fall back on"}
  - {name: saidman, n: 20, altruists: 3, max_cycle: 2, max_chain: 5, p_arc: 0.3, seed: 1, shuffle: true,
     label: long_chains, catches: "plans that test the far end of a chain whose start will fail"}
  - {name: saidman, n: 24, altruists: 1, max_cycle: 3, max_chain: 3, p_arc: 0.7, p_vertex: 0.8, seed: 2, shuffle: true,
     label: dropouts, catches: "plans that lean on one pair"}
  - {name: gnp, n: 16, density: 0.3, max_cycle: 3, p_arc: 0.5, shuffle: true, draws: 10, label: random,
     catches: "rules that work only with blood groups"}
  - {name: saidman, n: 20, altruists: 1, crossmatch: probability, max_cycle: 3, max_chain: 3, shuffle: true, draws: 10,
     label: pools, catches: "plans that ignore how sensitised each patient is"}
