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
instance: {}
algorithm: {}
instances:
- name: gnp
  n: 8
  density: 0.5
  p_edge: 0.5
  draws: 4
algorithms:
- <class '__main__.Counting'>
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
