out: tests/format_3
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
model: null
instance:
  _target_: matchbench.harness.instances.hard.upper_triangular
  n: 9
  flipped: false
  arrivals:
  - iid
  - listed
  name: upper_triangular
algorithm:
  _target_: matchbench.algorithms.online.swor.Swor
  samples: 32
  ties: fixed
  name: swor
instances: []
algorithms: []
grids: []
expect:
  at_least: null
  at_most: null
  near: null
  tolerance: null
bound: false
profile: quick
replications: 100
precision: null
report: false
