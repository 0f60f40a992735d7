"""The planner for two-way swaps: which edges to test, under a budget at each vertex."""
