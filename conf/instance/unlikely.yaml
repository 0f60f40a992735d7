_target_: matchbench.harness.instances.generators.hard.unlikely
_about_:
  summary: An evolving path whose edges hardly ever exist
  rule: >-
    A path whose first two vertices hardly ever live to meet the other two. A plain mean of samples misses its optimum.
  parameters:
    p: The chance that one of them does.
p: 0.0001
