# The same as sampling_tight when vertices drop out, with p_v p_e = sqrt(2) - 1.
algorithms: [{name: fractional, per_vertex: 2, epsilon: 0, tau: 0.16}]
grids:
  - {replications: "${profile:18432,65536}", instances: [{name: corona, n: "${profile:28,40}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:18432,65536}", instances: [{name: corona, n: "${profile:34,50}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:12288,40960}", instances: [{name: corona, n: "${profile:64,90}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:12288,40960}", instances: [{name: corona, n: "${profile:80,112}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:3584,10240}", instances: [{name: corona, n: "${profile:256,320}", p_edge: 0.51776695, p_vertex: 0.8}]}
