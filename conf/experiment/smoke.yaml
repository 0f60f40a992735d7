# Every algorithm, on small instances, with and without weights.
replications: 256
grids:
  - instances:
      - {name: saidman, n: 40, p_edge: 0.4, p_vertex: 0.9, weighted: [false, true]}
      - {name: corona, n: 6, p_edge: 0.4}
    algorithms:
      - omniscient
      - {name: sampling, rounds: [1, 4]}
      - {name: edcs, beta: 4}
      - {name: matching_cover, rounds: 3}
      - {name: beating_half, rounds: 2}
      - {name: adaptive_cover, rounds: 3}
      - {name: random_k, k: 2}
      - {name: budgeted, budget: 2, effort: 0.02}
      - {name: fractional, rounds: 200, samples: 200, tau: 0.2}
  - instances:
      - {name: complete, n: 6, p_edge: 0.5}
      - {name: path, n: 6, p_edge: 0.7, weighted: true}
    algorithms: [{name: two_stage, samples: 50}, greedy_commit, random_vertex, ranking, optimal_commit]
  - instances:
      - {name: s_n, n: 4}
      - {name: gnp, n: 9, density: 0.5, lifetimes: geometric, weighted: true}
    algorithms: [{name: split_matching, samples: 30}, greedy_evolving, patient, optimal_evolving]
