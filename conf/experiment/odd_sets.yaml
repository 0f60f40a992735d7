# Farhadi et al., Lemma 17: no set of up to 1/eps vertices is overfilled. See max_odd_set.
# tau is eps^2 p / 2, which is as large as the proof of Lemma 11 allows.
replications: "${profile:256,2048}"
grids:
  - instances:
      - {name: corona, n: [3, 5, 7], p_edge: 0.9, p_vertex: 1}
      - {name: complete, n: [5, 7], p_edge: 0.9, p_vertex: 1}
    algorithms:
      - {name: fractional, odd_sets: true, epsilon: 0.33, tau: 0.049}
      - {name: fractional, odd_sets: true, epsilon: 0.2, tau: 0.018}
  - instances:
      - {name: corona, n: [3, 5, 7], p_edge: 0.97, p_vertex: 0.98}
      - {name: complete, n: [5, 7], p_edge: 0.97, p_vertex: 0.98}
    algorithms:
      - {name: fractional, odd_sets: true, epsilon: 0.33, tau: 0.0507}
      - {name: fractional, odd_sets: true, epsilon: 0.2, tau: 0.0186}
  - instances:
      - {name: corona, n: [3, 5, 7], p_edge: 0.5, p_vertex: 0.7}
      - {name: complete, n: [5, 7], p_edge: 0.5, p_vertex: 0.7}
    algorithms:
      - {name: fractional, odd_sets: true, epsilon: 0.33, tau: 0.0133}
      - {name: fractional, odd_sets: true, epsilon: 0.2, tau: 0.0049}
