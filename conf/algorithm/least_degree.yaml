_target_: matchbench.algorithms.models.commit.least_degree.LeastDegree
_about_:
  model: commit
  weights: used
  summary: Probes where the ends have the least to lose
  rule: >-
    Give each end of an edge a price, which grows with its expected degree and with the weights of its other edges. Under
    patience, add what a failed probe would cost it. Probe the edge whose weight most exceeds its two prices, bring the
    degrees up to date, and repeat.
  source: The minimum-degree heuristic, with prices of matchbench's own.
  guarantee: 1/2, without weights or patience.
