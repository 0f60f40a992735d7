_target_: matchbench.harness.instances.hard.split_counterexample
_about_:
  summary: Two days on which Split-Matching is not optimal
more_today: true
