"""Choose which tests to order under a budget, and estimate the value of that plan.

The harness uses a `protocol.Planner`, which it gets from `registry`. There is one planner for two-way `swaps`, and one
for `pools` of arcs. Both improve a plan by simulated annealing: `driver` runs the search, and `layout` holds the plan
while it is edited. `budgeted` makes the planners available as an algorithm.
"""
