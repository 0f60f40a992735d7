# Mastin and Jaillet: on G(n, n, c/n) greedy tends to at least 0.837 of the optimum, which it meets at c = 3.1685.
algorithms: [online_greedy]
grids:
  - replications: "${profile:160,1280}"
    instances: [{name: random_bipartite, n: 1000, density: 0.0031685, arrivals: listed, draws: "${profile:160,1280}"}]
  - replications: "${profile:80,640}"
    instances: [{name: random_bipartite, n: 2500, density: 0.0012674, arrivals: listed, draws: "${profile:80,640}"}]
  - replications: "${profile:40,320}"
    instances: [{name: random_bipartite, n: 10000, density: 0.00031685, arrivals: listed, draws: "${profile:40,320}"}]
  - replications: "${profile:20,160}"
    instances: [{name: random_bipartite, n: 50000, density: 0.00006337, arrivals: listed, draws: "${profile:20,160}"}]
