out: unsplit
seed: 0
store: replications
engine:
  name: inline
  workers: null
  address: null
  time_limit: null
  retries: 3
  wait: 600.0
  batch_seconds: 1.0
  optimum_time_limit: null
model: null
instance: {}
algorithm: {}
instances:
- name: gnp
  n: 8
  p_edge: 0.5
  draws: 3
algorithms:
- _target_: lonely_first.py:LonelyFirst
- ranking
grids: []
expect:
  at_least: null
  at_most: null
  near: null
  tolerance: null
bound: false
profile: quick
replications: 60
precision: null
report: false
replay: null
shard: null
