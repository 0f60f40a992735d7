_target_: matchbench.algorithms.models.commit.perturbed_greedy.PerturbedGreedy
_about_:
  model: commit
  weights: used
  summary: Greedy by weight, scaled by the random rank of one end
  rule: >-
    Each vertex of one side draws a uniform rank y. Probe the edges by decreasing (1 - exp(y - 1)) w. If the graph is not
    bipartite, every vertex draws, and an edge takes the lower rank of its ends. With equal weights this is Ranking.
  source: >-
    Tang, Wu and Zhang, "A Simple 1 - 1/e Approximation for Oblivious Bipartite Matching"; the rule was not
    checked against their paper.
  guarantee: 1 - 1/e on bipartite graphs.
