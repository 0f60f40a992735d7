_target_: matchbench.algorithms.models.online.two_choices.TwoChoices
_about_:
  model: online
  weights: in x
  summary: Try two neighbours, drawn together from the optimum's shares
  rule: >-
    Lay the x_ij of the arrival's type on a circle. Try the vertex at a random point, and then the one opposite. Here
    x_ij is how often the optimum of a simulated run matches type i to the offline vertex j.
  source: Manshadi et al.
  guarantee: 0.702, without weights, under iid arrivals.
  parameters:
    samples: How many simulated runs estimate x.
    ties: With fixed, the lowest vertex wins a tie. With random, the labels do not matter.
samples: 10000
ties: fixed
