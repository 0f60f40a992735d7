out: tests/format_2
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
instance: {}
algorithm: {}
instances:
- name: upper_triangular
  n: 9
  weighted: true
  arrivals: iid
algorithms:
- swor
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
