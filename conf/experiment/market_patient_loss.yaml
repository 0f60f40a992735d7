# Akbarpour, Li and Oveis Gharan: with mean degree d = arrival_rate * density, patience loses at most exp(-d/2)/2.
# Its true loss is within 6% of that, and at d = 10 within 1%, which too few pairs are lost to show.
replications: "${profile:120,600}"
algorithms: [market_patient]
instances:
  - {name: market, arrival_rate: 1000, mean_stay: 1, horizon: 30, warm_up: 6, density: [0.002, 0.003, 0.005]}
