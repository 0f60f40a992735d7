_target_: matchbench.algorithms.models.commit.lp_rounding.LpRounding
_about_:
  model: commit
  weights: used
  summary: Probe in random order, by the chances of a linear program
  rule: >-
    Solve the linear program that bounds every policy. Then, in a random order, probe each edge that is still allowed
    with chance y exp(-p y / 2), where y is its value there.
  source: >-
    Baveja et al., and for the attenuation by time Brubach, Grammel, Ma and Srinivasan. The rules were not
    checked against their papers.
  guarantee: >-
    0.31 of the linear program's bound, also under patience. By time it is 0.432 without patience, and 0.382 if every
    patience is at least 2.
  parameters:
    finish: Then probe what is left, by decreasing expected weight.
    attenuation: fixed, or time. Each edge then draws a time t in [0, 1], which gives the order and stands for the 1/2.
  as_rival: [{}, {finish: true}, {attenuation: time}]
finish: false
attenuation: fixed
