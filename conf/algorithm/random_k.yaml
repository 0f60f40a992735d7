_target_: matchbench.algorithms.models.few_queries.random_k.RandomK
_about_:
  model: few_queries
  weights: ignored
  summary: Each vertex picks k edges at random
  rule: Every vertex picks k of its edges at random, and all picks are queried.
  source: A baseline of matchbench's own.
  guarantee: None.
  parameters:
    k: The picks of each vertex. It may be picked by many others.
    max_degree: At most so many queries at a vertex. Edges that were chosen earlier take precedence.
    total: At most so many queries in all.
  dial: k
  as_rival: [{k: [1, 2, 3, 4, 5, 6, 8, 12, 16]}]
k: 3
max_degree: null
total: null
