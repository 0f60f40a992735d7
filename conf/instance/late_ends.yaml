_target_: matchbench.harness.instances.hard.late_ends
_about_:
  summary: An evolving path on which greedy gets half
