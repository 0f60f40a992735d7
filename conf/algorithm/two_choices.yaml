_target_: matchbench.algorithms.online.two_choices.TwoChoices
_about_:
  model: online
  weights: in x
  summary: Try two neighbours, drawn together from the optimum's shares
samples: 10000
ties: fixed
