_target_: matchbench.algorithms.online.balance.Balance
_about_:
  model: online
  weights: ignored
  summary: Pour a unit over the neighbours, and draw by what each got
