_target_: matchbench.algorithms.models.online.min_degree.MinDegree
_about_:
  model: online
  weights: ignored
  summary: Take the neighbour that has been least in demand
  rule: Give each arrival the free neighbour that the fewest arrivals so far were adjacent to; of equals, the lowest.
  source: As compared in Huang, Lee, Lu and Shu, "Online Matching Meets Sampling Without Replacement".
  guarantee: 1 - 1/e, without weights, under iid arrivals.
