_target_: matchbench.harness.instances.generators.records.record
_about_:
  summary: One of the hardest instances that we know
  rule: One of the instances that ship with matchbench, on which the best policy's exact ratio is low.
  parameters:
    which: >-
      commit_6, commit_8, commit_10, evolving_6, evolving_8, evolving_10, evolving_12, evolving_30, evolving_60 or hidden_10;
      or with instance.weighted=true, commit_weighted_8 or commit_weighted_10.
which: null
