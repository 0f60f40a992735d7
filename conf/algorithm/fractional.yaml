_target_: matchbench.algorithms.models.few_queries.fractional.Fractional
_about_:
  model: few_queries
  weights: used
  summary: The fractional matching in the proof for sampling; it sees the realisation
  rule: >-
    Build the fractional matching by which the guarantee of sampling is proved. It reads the realisation, so it is a
    device of the proof and no rival.
  source: Farhadi, Gilbert and Hajiaghayi, "Generalized Stochastic Matching", Lemma 18.
  guarantee: 0.6568 without weights and 0.501 with them, as eps tends to 0.
  parameters:
    rounds: The rounds of the sampling algorithm.
    samples: Further samples, which estimate how often each edge is in the optimum.
    epsilon: The proof's eps.
    tau: An edge that is in the optimum this often is crucial. Unset, it is the paper's.
    form: corrected, or printed, which overfills vertices that may drop out.
    scaling: Scale down the other edges at a vertex that they overload.
    per_vertex: Sets rounds and samples to so many for each vertex.
    odd_sets: Also measure the odd-set constraints of Lemma 17, on small graphs.
rounds: 1000
samples: 1000
epsilon: 0.1
tau: null
form: corrected
scaling: true
per_vertex: null
odd_sets: false
