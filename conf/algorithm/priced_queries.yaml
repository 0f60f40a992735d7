_target_: matchbench.algorithms.models.few_queries.priced_queries.PricedQueries
_about_:
  model: few_queries
  weights: used
  summary: Rounds of maximum matchings in which each query has a price
  rule: >-
    Count an edge that is known to exist at its weight, and an untested one at its weight less a price over its chance.
    In each round, query the untested edges of a maximum matching by those values. Stop when all of them exist.
  source: matchbench's own.
  guarantee: None.
  parameters:
    effort: A query's price is 4 / effort of the expected weight of a typical matched edge. More effort makes more queries.
  dial: effort
  as_rival: [{effort: [3, 5, 9, 20, 80, 320]}]
effort: 12
