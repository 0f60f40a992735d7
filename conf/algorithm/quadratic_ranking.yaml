_target_: matchbench.algorithms.models.commit.quadratic_ranking.QuadraticRanking
_about_:
  model: commit
  weights: used
  summary: Greedy by weight, scaled by the random ranks of both ends
  rule: >-
    Each vertex draws a uniform rank y. Probe the edges by decreasing g(y_u) g(y_v) w, where g falls in 13 equal steps
    from 0.8202 to 0.1063. With equal weights this is Ranking.
  source: >-
    Huang, Sun, Wu and Zhao, "Edge-weighted Matching in the Dark". The rule was not checked against the paper, but g
    agrees with their program.
  guarantee: 0.659 on bipartite graphs.
