_target_: matchbench.algorithms.models.evolving.optimal_evolving.OptimalEvolving
_about_:
  model: evolving
  weights: used
  summary: The exact best policy, on small instances
  rule: Solve the best policy backwards from the last day, and play it. It takes up to 20 vertices.
  source: Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs", Lemma 1.
  guarantee: No policy has a greater mean.
