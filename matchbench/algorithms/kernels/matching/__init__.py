"""Exact matchings on general graphs: maximum cardinality, maximum weight and b-matching.

`matcher` is the way in. It calls `cardinality` (with the search in `blossom`) or `weighted` (with `dual_search`, `nest`
and `heap`). `simulator` matches an instance's realisations. `optimum` needs only their values, and so may use the
faster `lanes`, `lazy` or `heavy_first` (with `auction`). `bank` keeps many samples' matchings maximum while the graph
shrinks.
"""
