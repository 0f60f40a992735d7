_target_: matchbench.algorithms.online.poisson_ocs.PoissonOcs
_about_:
  model: online
  weights: in x
  summary: Draw by the shares, favouring busy vertices as time passes
samples: 10000
ties: fixed
