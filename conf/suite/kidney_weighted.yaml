_about_:
  summary: Cycles and chains, with a score for each transplant
version: 2
fingerprint: 'daaab36d08f8ce78'
draws_fingerprint: '5ebb2ac23cbd09a2'
model: few_queries
replications: 1024
queries_per_vertex: 3
instances:
  - {name: cycle_and_chain, n: 4, p_arc: 0.5, weighted: true, shuffle: true, draws: 32,
     catches: "plans that add up scores without their chances"}
  - {name: complete, n: 7, max_cycle: 3, p_arc: 0.5, weighted: true, shuffle: true, draws: 10, label: all_compatible,
     catches: "plans of heavy 3-cycles where swaps fail less often"}
  - {name: saidman, n: 24, max_cycle: 3, p_arc: 0.5, seed: 1, weighted: true, shuffle: true, label: cycles,
     catches: "plans that count transplants and ignore their scores"}
  - {name: saidman, n: 20, altruists: 3, max_cycle: 2, max_chain: 5, p_arc: 0.3, seed: 1, weighted: true, shuffle: true,
     label: long_chains, catches: "plans that put the best scores at the far end of a chain"}
  - {name: gnp, n: 16, density: 0.3, max_cycle: 3, p_arc: 0.5, weighted: true, shuffle: true, draws: 10, label: random,
     catches: "rules that work only with blood groups"}
  - {name: saidman, n: 20, altruists: 1, crossmatch: probability, max_cycle: 3, max_chain: 3, weighted: true,
     shuffle: true, draws: 10, label: pools, catches: "plans that weigh a transplant without its chance"}
