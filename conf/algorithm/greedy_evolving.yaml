_target_: matchbench.algorithms.models.evolving.greedy_evolving.GreedyEvolving
_about_:
  model: evolving
  weights: used
  summary: A maximum matching every day
  rule: Each day, take a maximum matching of the vertices that are waiting.
  source: Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs", section 6.
  guarantee: 1/2, without weights.
