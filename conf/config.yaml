# The keys and their types are the structured configs in harness/config/command_keys.py.
defaults:
  - matchbench_schema: command
  - _self_
  - instance: null
  - algorithm: null
  - engine: auto
  - experiment@_global_: null
