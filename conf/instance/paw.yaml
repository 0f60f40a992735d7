_target_: matchbench.harness.instances.hard.paw
_about_:
  summary: A triangle with one pendant, on which a small EDCS gets half
