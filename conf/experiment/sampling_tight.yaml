# Farhadi et al., Lemma 18: on coronas at p = sqrt(2) - 1, the proof's fractional matching tends to 0.6568.
# tau makes the pendants crucial, and the clique not. The sizes lie at the two ends and the middle of the range of
# 1/sqrt(n), which fixes a parabola's limit best for the work. Below n = 28 the curve is no parabola.
algorithms: [{name: fractional, per_vertex: 2, epsilon: 0, tau: 0.2}]
grids:
  - {replications: "${profile:12288,65536}", instances: [{name: corona, n: "${profile:28,40}", p_edge: 0.41421356}]}
  - {replications: "${profile:12288,65536}", instances: [{name: corona, n: "${profile:34,50}", p_edge: 0.41421356}]}
  - {replications: "${profile:9216,40960}", instances: [{name: corona, n: "${profile:64,90}", p_edge: 0.41421356}]}
  - {replications: "${profile:9216,40960}", instances: [{name: corona, n: "${profile:80,112}", p_edge: 0.41421356}]}
  - {replications: "${profile:3072,10240}", instances: [{name: corona, n: "${profile:256,320}", p_edge: 0.41421356}]}
