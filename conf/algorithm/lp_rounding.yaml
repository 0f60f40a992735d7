_target_: matchbench.algorithms.commit.lp_rounding.LpRounding
_about_:
  model: commit
  weights: used
  summary: Probe in random order, by the chances of a linear program
finish: false
