# The same as sampling_tight without the scaling step, which leaves the bound itself.
algorithms: [{name: fractional, per_vertex: 2, epsilon: 0, tau: 0.2, scaling: false}]
grids:
  - {replications: "${profile:32768,204800}", instances: [{name: corona, n: "${profile:28,36}", p_edge: 0.41421356}]}
  - {replications: "${profile:25600,147456}", instances: [{name: corona, n: "${profile:36,50}", p_edge: 0.41421356}]}
  - {replications: "${profile:18432,102400}", instances: [{name: corona, n: "${profile:50,72}", p_edge: 0.41421356}]}
  - {replications: "${profile:12800,65536}", instances: [{name: corona, n: "${profile:72,110}", p_edge: 0.41421356}]}
