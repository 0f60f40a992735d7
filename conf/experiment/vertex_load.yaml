# Farhadi et al.: as printed, the crucial-edge step overfills vertices that may drop out. See max_load.
replications: "${profile:512,4096}"
instances: [{name: corona, n: 60, p_edge: 0.8, p_vertex: 0.5}]
algorithms: [{name: fractional, rounds: 4000, samples: 4000, epsilon: 0.01, tau: 0.1, form: [printed, corrected]}]
