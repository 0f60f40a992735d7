"""The planner for a pool of arcs: which arcs to test, under a budget for each donor and each patient."""
