_target_: matchbench.harness.instances.generators.hard.split_counterexample
_about_:
  summary: Two days on which Split-Matching is not optimal
  rule: Two days on which Split-Matching, with exact expectations, gets less than the best policy.
  parameters:
    more_today: Which reading of the algorithm it refutes; the algorithm has the same key.
more_today: true
