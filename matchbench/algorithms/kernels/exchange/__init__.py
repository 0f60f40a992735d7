"""The best exchange, a set of disjoint cycles and chains, among some arcs of a kidney pool.

`simulator` is the way in. `survey` sizes up the whole pool once, and `digraph` lists the cycles of some of its arcs.
`branching` finds the best exchange over the linear program of `simplex`. Where that gives up, or the arcs' chances are
to count, `programs` hands an integer program to HiGHS. `structures` splits an exchange into its cycles and chains.
"""
