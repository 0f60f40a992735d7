# Akbarpour, Li and Oveis Gharan: with mean degree d = arrival_rate * density, greedy loses at least 1/(2d + 1).
replications: "${profile:20,200}"
algorithms: [market_greedy]
instances:
  - {name: market, arrival_rate: 1000, mean_stay: 1, horizon: 30, warm_up: 6, density: [0.002, 0.005, 0.01]}
