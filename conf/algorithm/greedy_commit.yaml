_target_: matchbench.algorithms.commit.greedy_commit.GreedyCommit
_about_:
  model: commit
  weights: ignored unless order=weight
  summary: Probes in one order
order: probability
