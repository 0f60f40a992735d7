out: tests/format_4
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
- name: upper_triangular
  n: 8
  draws: 4
  shuffle: true
  arrivals: listed
algorithms:
- <class '__main__.First'>
- <class '__main__.Careless'>
- online_ranking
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
replay: null
