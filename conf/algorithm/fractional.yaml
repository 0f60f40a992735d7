_target_: matchbench.algorithms.few_queries.fractional.Fractional
_about_:
  model: few_queries
  weights: used
  summary: The fractional matching in the proof for sampling; it sees the realisation
rounds: 1000
samples: 1000
epsilon: 0.1
tau: null
form: corrected
scaling: true
per_vertex: null
odd_sets: false
