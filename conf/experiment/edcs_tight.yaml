# Farhadi et al.: an EDCS with exactly 2/3 of the matching.
expect: {near: 0.666667}
replications: 1
instances: [{name: six_layer, k: "${profile:40,100}", d: 3, p_edge: 1}]
algorithms: [{name: edcs, beta: 7}]
