"""Solvers for the best exchange, a set of disjoint cycles and chains, among some arcs of a kidney pool.

Which solver serves what:

`small/`      Branch and bound over a primal simplex method. It solves each realisation of a pool, component by
              component, and each sample of the pool planner.
`large/`      Column generation, with branch and bound over a dual simplex method. It solves the components on which
              `small` gives up.
`listed/`     Branch and bound over a lexicographic simplex method. It solves a market's match runs and its hindsight
              optimum, whose cycles and chains are listed in full and may be ranked by several criteria.
`programs`    The integer program for HiGHS. It serves failure-aware exchanges, a programme's match run by sums over
              arcs, and `large` as a last resort.

`small.simplex`, `large.solver`, `large.dual_simplex` and `listed.ordered_simplex` each say what they gain over HiGHS.
The solvers choose differently among equally good exchanges, so putting one in another's place changes results.

The other modules:

`simulator`   The entry point. It draws realisations of a pool, and picks the solver for each.
`survey`      Which arcs of a whole pool can be used, and how many cycles it has.
`parallel`    Drops all but the best of a pair's donors for one patient.
`structures`  Splits an exchange into its cycles and chains.
`basis`       The ratio test and the updates of the basis that the simplex methods share.
"""
