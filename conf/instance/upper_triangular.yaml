_target_: matchbench.harness.instances.hard.upper_triangular
_about_:
  summary: Bipartite; type i sees the offline vertices i to n
n: 50
flipped: false
