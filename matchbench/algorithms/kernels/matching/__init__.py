"""Exact matchings on general graphs: maximum cardinality, maximum weight and b-matching."""
