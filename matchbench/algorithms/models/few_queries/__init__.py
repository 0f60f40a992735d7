"""Few queries: test a sparse set of edges, and keep the maximum matching of those that exist."""
