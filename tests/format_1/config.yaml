out: tests/format_1
seed: 0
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
  _target_: matchbench.harness.instances.hard.corona
  n: 4
  pendant_weight: null
  p_edge: 0.5
  weighted: true
  name: corona
algorithm:
  _target_: matchbench.algorithms.few_queries.sampling.Sampling
  rounds: null
  ties: random
  max_degree: null
  total: null
  name: sampling
instances: []
algorithms: []
grids: []
replications: 100
precision: null
report: false
---
out: tests/format_1
seed: 0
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
  _target_: matchbench.harness.instances.hard.corona
  n: 4
  pendant_weight: null
  p_edge: 0.5
  weighted: true
  name: corona
algorithm:
  _target_: matchbench.algorithms.commit.two_stage.TwoStage
  samples: 200
  alpha: 0.255
  zeta: 0.0
  repair: true
  finish: false
  name: two_stage
instances: []
algorithms: []
grids: []
replications: 100
precision: null
report: false
