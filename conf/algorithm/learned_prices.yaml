_target_: matchbench.algorithms.models.online.learned_prices.LearnedPrices
_about_:
  model: online
  weights: used
  summary: The greatest weight less a price that is learned from the arrivals so far
  rule: >-
    Price each offline vertex by how many more edges it can expect, and by how heavy they may be, if the future is like
    the past. Give each arrival the free neighbour whose weight most exceeds its price, or none. It never reads the
    graph, so it runs on hidden ones.
  source: matchbench's own.
  guarantee: 1/2, without weights, in any order of arrival.
