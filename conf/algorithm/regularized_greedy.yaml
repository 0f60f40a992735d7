_target_: matchbench.algorithms.models.online.regularized_greedy.RegularizedGreedy
_about_:
  model: online
  weights: in x
  summary: Take the neighbour whose loss costs the future least
  rule: >-
    Take the free neighbour whose loss least lowers an estimate, made from x, of what is still to be had. Here x_ij is
    how often the optimum of a simulated run matches type i to the offline vertex j.
  source: Huang, Lee, Lu and Shu, "Online Matching Meets Sampling Without Replacement".
  guarantee: Above 1 - 1/e, without weights, under iid arrivals.
  parameters:
    samples: How many simulated runs estimate x.
    ties: With fixed, the lowest vertex wins a tie. With random, the labels do not matter.
samples: 10000
ties: fixed
