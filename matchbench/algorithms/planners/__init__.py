"""Choose which tests to order under a budget, and say what the plan is worth.

The harness asks a `protocol.Planner`, which it gets from `registry`. There is one for two-way `swaps`, and one for
`pools` of arcs. Both edit a `layout` of the plan, in a search that `driver` runs. `budgeted` is their algorithm.
"""
