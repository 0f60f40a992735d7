"""Exact matchings on general graphs: maximum cardinality, maximum weight and b-matching.

- `matcher` is the entry point. It calls `cardinality` or `weighted`.
- `cardinality` finds a maximum-cardinality matching, with the augmenting-path search in `blossom`.
- `weighted` finds a maximum-weight matching, with `dual_search`, `nest` and `heap`.
- `b_matching` reduces a b-matching to a matching.
- `simulator` matches the sampled realisations of an instance.
- `optimum` needs only the values of those matchings, so it can choose a faster method: `lanes` (with `components`) or
  `lazy` without weights, and `charges` or `heavy_first` (with `auction`) with weights.
- `bank` keeps the matchings of many samples maximum while vertices and edges are removed.
"""
