_target_: matchbench.algorithms.models.commit.two_stage.TwoStage
_about_:
  model: commit
  weights: ignored
  summary: Safe edges first, then random halves with sampled orders
  rule: >-
    While some edge is in the optimum with a chance q of at least alpha times its own p, probe the one of greatest q/p.
    Then split the free vertices at random into halves, probe across in sampled orders, and repeat on what is left.
  source: Costello, Tetali and Tripathi, "Stochastic Matching with Commitment", section 3.
  guarantee: 0.573, without weights.
  parameters:
    samples: Simulated graphs for each estimate of q.
    alpha: The least q/p at which the first stage probes.
    zeta: Above 0, make up to zeta E[OPT] probes on one estimate, as in Appendix F.
    repair: After a probe, repair the samples' matchings instead of drawing new samples.
    finish: End by probing greedily what is left.
    halvings: Stop the second stage after so many halvings.
  as_rival: [{}, {finish: true}]
samples: 200
alpha: 0.255
zeta: 0.0
repair: true
finish: false
halvings: null
