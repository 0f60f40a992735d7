"""The best exchange, a set of disjoint cycles and chains, among some arcs of a kidney pool.

`simulator` is the way in, and `survey` sizes up the whole pool once. There are three solvers.

- For small components, in microseconds: `digraph` lists the cycles, and `branching` searches over `simplex`.
- For the others, `large` works on a `network` and lists only a few `columns`. It bounds by `assignment` and then by
  `relaxation`, whose columns come from `pricing`. It finds exchanges by `covering`, and by `partitioning` over
  `dual_simplex`.
- `programs` hands an integer program to HiGHS, as a last resort or where the arcs' chances are to count.

A programme's `match_run` ranks exchanges by `criteria` and `own_criteria` instead. Most of those need the list of all
`candidates`. A market lists its own, and `packing` chooses among them, mostly by `ordered_simplex`.

`parallel` keeps from the solvers all but the best of a pair's donors for one patient, and `structures` splits an
exchange into its cycles and chains.
"""
