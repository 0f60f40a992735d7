_target_: matchbench.algorithms.models.online.balance.Balance
_about_:
  model: online
  weights: ignored
  summary: Pour a unit over the neighbours, and draw by what each got
  rule: >-
    Each arrival pours one unit over all its neighbours, filling the lowest levels first. It then draws a free neighbour
    in proportion to what each got.
  source: As compared in Huang, Lee, Lu and Shu, "Online Matching Meets Sampling Without Replacement".
  guarantee: 0.513, without weights, in any order of arrival.
