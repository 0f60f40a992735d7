_target_: matchbench.harness.instances.hard.figure2
_about_:
  summary: Evolving triangle with three late pendants
epsilon: 0.1
