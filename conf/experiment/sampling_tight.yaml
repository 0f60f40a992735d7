# Farhadi et al., Lemma 18: on coronas at p = sqrt(2) - 1, the proof's fractional matching tends to 0.6568.
# tau makes the pendants crucial, and the clique not.
algorithms: [{name: fractional, per_vertex: 2, epsilon: 0, tau: 0.2}]
grids:
  - {replications: "${profile:10752,67584}", instances: [{name: corona, n: "${profile:28,36}", p_edge: 0.41421356}]}
  - {replications: "${profile:8448,49152}", instances: [{name: corona, n: "${profile:36,50}", p_edge: 0.41421356}]}
  - {replications: "${profile:6144,32768}", instances: [{name: corona, n: "${profile:50,72}", p_edge: 0.41421356}]}
  - {replications: "${profile:4096,20480}", instances: [{name: corona, n: "${profile:72,110}", p_edge: 0.41421356}]}
  - {replications: "${profile:2560,12288}", instances: [{name: corona, n: "${profile:110,200}", p_edge: 0.41421356}]}
  - {replications: "${profile:1536,6144}", instances: [{name: corona, n: "${profile:200,320}", p_edge: 0.41421356}]}
