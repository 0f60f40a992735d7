_target_: matchbench.algorithms.evolving.split_matching.SplitMatching
_about_:
  model: evolving
  weights: used
  summary: Takes the edge that is best in expected hindsight, or waits
samples: 200
exact: false
repair: true
more_today: true
