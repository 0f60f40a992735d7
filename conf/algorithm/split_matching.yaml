_target_: matchbench.algorithms.models.evolving.split_matching.SplitMatching
_about_:
  model: evolving
  weights: used
  summary: Takes the edge that is best in expected hindsight, or waits
  rule: >-
    Score each edge that can be taken today, and waiting, by the expected optimum that would follow. Do the best of
    them, and repeat.
  source: Akrida, Deligkas, Mertzios, Spirakis and Zamaraev, "Matching in Stochastically Evolving Graphs", Algorithm 2.
  guarantee: >-
    None. The paper's claim that it is optimal over two days is false: see instance=split_counterexample.
  parameters:
    samples: Simulated futures for each estimate.
    exact: Use exact expectations, on small instances.
    repair: Repair each sample's matching instead of solving it again.
    more_today: After an edge, allow more on the same day. false needs exact=true.
samples: 200
exact: false
repair: true
more_today: true
