"""The mathematics. It imports nothing from the harness, and each package here builds on those before it.

`jit`       Numba's support: decorators, array types, and a cache of compiled code that is never stale.
`core`      What all models share: instances, random streams, and the protocol by which the harness sees a model.
`kernels`   Exact solvers for one graph: matchings, kidney exchanges, and linear programs.
`models`    A folder for each model, with its referee, its algorithms and its exact solver.
`planners`  The searches that choose which tests to order in a kidney pool.
"""
