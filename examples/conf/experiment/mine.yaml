# Each example algorithm beside a built-in one of its model.
replications: 512
grids:
  - instances: [{name: saidman, n: 40, crossmatch: probability}]
    algorithms: [{name: likeliest, budget: [1, 2, 3]}, {name: sampling, rounds: [1, 2, 3]}]
  - instances: [{name: wheel, p_edge: [0.3, 0.6]}]
    algorithms: [lonely_first, greedy_commit]
  - instances: [{name: wheel, lifetimes: geometric}]
    algorithms: [{name: hesitant, eagerness: [0, 0.5, 1]}, patient]
