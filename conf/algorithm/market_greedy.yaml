_target_: matchbench.algorithms.models.market.market_greedy.MarketGreedy
_about_:
  model: market
  weights: used
  summary: Matches each newcomer at once
  rule: >-
    When someone arrives, propose the heaviest exchange that they take part in, with ties at random. If it fails its
    tests, propose the next.
  source: Akbarpour, Li and Oveis Gharan (2020).
  guarantee: In a uniform market of swaps with mean degree d, it loses at least 1/(2d + 1) of the pairs.
