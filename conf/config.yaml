# The keys and their types are the structured configs in harness/settings.py.
defaults:
  - matchbench_schema: run
  - _self_
  - instance: null
  - algorithm: null
  - engine: ray
  - experiment@_global_: null
