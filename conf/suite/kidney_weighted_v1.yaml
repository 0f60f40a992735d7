_about_:
  summary: Version 1 of kidney_weighted, whose numbering can give answers away
version: 1
fingerprint: '9e4616ce51d65123'
draws_fingerprint: 'be162759039ea318'
leaks: >-
  Its graphs list their vertices and edges in a fixed order, which a rule that breaks ties by number can follow.
  suite=kidney_weighted numbers them at random.
model: few_queries
replications: 1024
queries_per_vertex: 3
instances:
  - {name: cycle_and_chain, n: 4, p_arc: 0.5, weighted: true,
     catches: "plans that add up scores without their chances"}
  - {name: complete, n: 7, max_cycle: 3, p_arc: 0.5, weighted: true, label: all_compatible,
     catches: "plans of heavy 3-cycles where swaps fail less often"}
  - {name: saidman, n: 24, max_cycle: 3, p_arc: 0.5, seed: 1, weighted: true, label: cycles,
     catches: "plans that count transplants and ignore their scores"}
  - {name: saidman, n: 20, altruists: 3, max_cycle: 2, max_chain: 5, p_arc: 0.3, seed: 1, weighted: true, label: long_chains,
     catches: "plans that put the best scores at the far end of a chain"}
  - {name: gnp, n: 16, density: 0.3, max_cycle: 3, p_arc: 0.5, draws: 10, weighted: true, label: random,
     catches: "rules that work only with blood groups"}
  - {name: saidman, n: 20, altruists: 1, crossmatch: probability, max_cycle: 3, max_chain: 3, draws: 10, weighted: true, label: pools,
     catches: "plans that weigh a transplant without its chance"}
