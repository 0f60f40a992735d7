_target_: matchbench.algorithms.evolving.greedy_evolving.GreedyEvolving
_about_:
  model: evolving
  weights: used
  summary: A maximum matching every day
