_target_: matchbench.algorithms.models.commit.greedy_commit.GreedyCommit
_about_:
  model: commit
  weights: ignored unless order=weight
  summary: Probes in one order
  rule: Go through the edges in one order, and probe each whose ends are both still free.
  source: Costello, Tetali and Tripathi, "Stochastic Matching with Commitment", section 1.1.
  guarantee: 1/2 in any order without weights, and with them for order=weight.
  parameters:
    order: By decreasing probability, by decreasing weight, listed, or random.
  as_rival: [{}, {order: random}]
  as_rival_with_weights: [{order: weight}]
order: probability
