_about_:
  summary: Version 1 of market, which has no large market and only one without warnings
version: 1
fingerprint: '589f8d56393b6af0'
draws_fingerprint: 'e877a33318efd50b'
model: market
replications: 256
instances:
  - {name: market, horizon: 36, density: 0.04, label: swaps,
     catches: "policies that match at once, and so thin the pool"}
  - {name: market, horizon: 36, density: 0.04, warning: false, label: no_warning,
     catches: "policies that wait for someone to be about to leave"}
  - {name: market, horizon: 24, mean_stay: 2, density: 0.15, stays: constant, label: short_stays,
     catches: "match runs that are too far apart"}
  - {name: market, horizon: 24, density: 0.1, p_arc: 0.4, label: failures,
     catches: "policies that try only once"}
  - {name: market, population: uk, horizon: 24, max_cycle: 3, max_chain: 2, altruist_rate: 0.5, p_arc: 0.7, label: sparse_kidney,
     catches: "policies that spend an altruist on a short chain"}
  - {name: market, population: saidman, arrival_rate: 4, mean_stay: 6, horizon: 18, max_cycle: 3, p_arc: cpra, label: dense_kidney,
     catches: "policies that match the easy pairs with each other"}
