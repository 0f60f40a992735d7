_target_: matchbench.harness.instances.hard.s_n
_about_:
  summary: Evolving corona whose ratio tends to 2/3
n: 4
