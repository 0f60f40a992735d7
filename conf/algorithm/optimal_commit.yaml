_target_: matchbench.algorithms.commit.optimal_commit.OptimalCommit
_about_:
  model: commit
  weights: used
  summary: The exact best policy, on small instances
