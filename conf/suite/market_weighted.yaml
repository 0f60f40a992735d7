_about_:
  summary: A market in which each transplant has a score
version: 1
fingerprint: '23e6e5cd1f90ae68'
draws_fingerprint: '17ca415f5ed245c4'
model: market
replications: 256
instances:
  - {name: market, horizon: 24, mean_stay: 6, density: 0.08, weighted: true, label: swaps,
     catches: "policies that give a leaver a partner who could do better"}
  - {name: market, horizon: 24, mean_stay: 6, density: 0.08, weighted: true, warning: false, label: no_warning,
     catches: "policies that take the first exchange, however light"}
  - {name: market, horizon: 24, mean_stay: 3, density: 0.15, stays: constant, weighted: true, warning: false,
     label: fixed_stays, catches: "policies that do not learn how long people stay"}
  - {name: market, population: uk, horizon: 18, mean_stay: 8, max_cycle: 3, max_chain: 2, altruist_rate: 0.5,
     p_arc: 0.8, weighted: true, label: kidney, catches: "policies that count transplants and ignore their scores"}
  - {name: market, population: uk, horizon: 18, mean_stay: 8, max_cycle: 3, max_chain: 2, altruist_rate: 0.5,
     p_arc: 0.8, weighted: true, warning: false, label: unwarned_kidney,
     catches: "policies that spend an altruist on a light chain"}
