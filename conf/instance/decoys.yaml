_target_: matchbench.harness.instances.hard.decoys
_about_:
  summary: A perfect matching hidden behind two dense sets
t: 20
