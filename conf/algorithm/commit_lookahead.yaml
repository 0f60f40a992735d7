_target_: matchbench.algorithms.models.commit.commit_lookahead.CommitLookahead
_about_:
  model: commit
  weights: used
  summary: Prices from the neighbours' own best plans, rollouts, and exact play at the end
  rule: >-
    A vertex's price for an edge is what it would expect from its other edges, at the prices that their ends ask. Probe
    the edge whose weight most exceeds its two prices. In a small component, first try every edge on sampled
    futures, in rounds that each drop the worse half. In a larger one of likely edges, check the choice against the
    maximum matchings of sampled futures. A component of up to 12 edges, or 16 on at most 8 vertices, is played by the
    best possible policy.
  source: matchbench's own.
  guarantee: 1/2, without weights or patience.
  parameters:
    samples: >-
      The most rollouts in each round. With more, they begin in larger components; at 256, in those of up to 10 vertices
      and 39 edges. It is also the most edges of a component that is checked against matchings.
    exact_play: With false, nothing is solved exactly.
samples: 256
exact_play: true
