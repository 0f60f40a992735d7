_target_: matchbench.harness.instances.hard.unlikely
_about_:
  summary: An evolving path whose edges hardly ever exist
p: 0.0001
