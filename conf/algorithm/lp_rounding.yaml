_target_: matchbench.algorithms.models.commit.lp_rounding.LpRounding
_about_:
  model: commit
  weights: used
  summary: Probe in random order, by the chances of a linear program
  rule: >-
    Solve the linear program that bounds every policy. Then, in a random order, probe each edge that is still allowed
    with chance y exp(-p y / 2), where y is its value there.
  source: Baveja et al.; the rule is recalled, not checked against their paper.
  guarantee: 0.31 of the linear program's bound, also under patience.
  parameters:
    finish: Then probe what is left, by decreasing expected weight.
  as_rival: [{}, {finish: true}]
finish: false
