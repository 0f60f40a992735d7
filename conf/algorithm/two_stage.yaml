_target_: matchbench.algorithms.commit.two_stage.TwoStage
_about_:
  model: commit
  weights: ignored
  summary: Safe edges first, then random halves with sampled orders
samples: 200
alpha: 0.255
zeta: 0.0
repair: true
finish: false
halvings: null
