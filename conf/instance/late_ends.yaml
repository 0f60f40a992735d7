_target_: matchbench.harness.instances.generators.hard.late_ends
_about_:
  summary: An evolving path on which greedy gets half
  rule: A path of three edges. The middle two vertices arrive on day 1 and stay, and the outer two arrive on day 2.
