_target_: matchbench.harness.instances.records.record
_about_:
  summary: A hard instance found by search
which: null
