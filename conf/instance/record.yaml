_target_: matchbench.harness.instances.records.record
_about_:
  summary: A hard instance found by search
  rule: One of the instances that ship with matchbench, on which the best policy's exact ratio is low.
  parameters:
    which: commit_6, commit_8, commit_10, evolving_6, evolving_8, evolving_10, evolving_12, evolving_30 or evolving_60.
which: null
