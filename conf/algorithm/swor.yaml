_target_: matchbench.algorithms.models.online.swor.Swor
_about_:
  model: online
  weights: in x
  summary: Draw a free neighbour by the optimum's shares
  rule: >-
    Draw a free neighbour j in proportion to x_ij. Here x_ij is how often the optimum of a simulated run matches type i
    to the offline vertex j.
  source: Huang, Lee, Lu and Shu, "Online Matching Meets Sampling Without Replacement".
  guarantee: 0.707, without weights, under iid arrivals.
  parameters:
    samples: How many simulated runs estimate x.
    ties: With fixed, the lowest vertex wins a tie. With random, the labels do not matter.
samples: 10000
ties: fixed
