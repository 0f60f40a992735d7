_target_: matchbench.algorithms.models.online.poisson_ocs.PoissonOcs
_about_:
  model: online
  weights: in x
  summary: Draw by the shares, favouring busy vertices as time passes
  rule: >-
    Draw a free neighbour j in proportion to x_ij exp(t x_j), where t is the share of the arrivals that have come, and
    x_j is the sum of x at j. Here x_ij is how often the optimum of a simulated run matches type i to the offline vertex
    j.
  source: Huang, Shu and Yan.
  guarantee: 0.716, without weights, under iid arrivals.
  parameters:
    samples: How many simulated runs estimate x.
    ties: With fixed, the lowest vertex wins a tie. With random, the labels do not matter.
samples: 10000
ties: fixed
