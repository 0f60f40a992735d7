# The same as sampling_tight when vertices drop out, with p_v p_e = sqrt(2) - 1.
algorithms: [{name: fractional, per_vertex: 2, epsilon: 0, tau: 0.16}]
grids:
  - {replications: "${profile:10752,67584}", instances: [{name: corona, n: "${profile:28,36}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:8448,49152}", instances: [{name: corona, n: "${profile:36,50}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:6144,32768}", instances: [{name: corona, n: "${profile:50,72}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:4096,20480}", instances: [{name: corona, n: "${profile:72,110}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:2560,12288}", instances: [{name: corona, n: "${profile:110,200}", p_edge: 0.51776695, p_vertex: 0.8}]}
  - {replications: "${profile:1536,6144}", instances: [{name: corona, n: "${profile:200,320}", p_edge: 0.51776695, p_vertex: 0.8}]}
