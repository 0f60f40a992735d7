# A staircase, on which no policy comes near 2/3: see policy_bound_ratio.
bound: true
replications: "${profile:256,512}"
instances: [{name: staircase, n: "${profile:300,1000}", steps: "${profile:12,20}"}]
algorithms: [greedy_evolving]
