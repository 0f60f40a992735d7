# Assadi et al., Appendix B: G(n, 1/n) matches 0.5441 of its vertices, which is 2 opt_mean / n.
replications: "${profile:4096,32768}"
algorithms: [omniscient]
instances:
  - {name: complete, n: 25, p_edge: 0.04}
  - {name: complete, n: 50, p_edge: 0.02}
  - {name: complete, n: 100, p_edge: 0.01}
  - {name: complete, n: 200, p_edge: 0.005}
  - {name: complete, n: 400, p_edge: 0.0025}
