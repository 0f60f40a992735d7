# On the upper triangular graph, Ranking tends to 1 - 1/e.
replications: "${profile:4000,32000}"
algorithms: [online_ranking]
instances: [{name: upper_triangular, n: [12, 25, 50, 100, 200], arrivals: listed}]
