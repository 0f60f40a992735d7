"""The best set of disjoint cycles and chains among some arcs of a kidney pool."""
