"""What no policy can exceed on an evolving instance, of any size.

Let P_v(t) be the chance that v is alive on day t, and t_e the first day on which both ends of e have arrived. Take
prices y >= 0 with y_u / P_u(t_e) + y_v / P_v(t_e) >= w_e on every edge. A vertex's value y_v / P_v(t), which drops to 0
when it dies, is a martingale and only rises while it lives. So the ends of any edge that can be taken are worth its
weight, and by optional stopping no policy gets more than the sum of the prices. The least sum is a linear program.
"""

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.referee import lives_of

_UNLIKELY = 1e-9
"""A smaller chance of being alive is raised to this, which only tightens a constraint."""
_MOST_REFINEMENTS = 12


def _ranks(*columns: Array) -> Array:
    """A number for each row, equal for equal rows."""
    rank = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        _, own = np.unique(column, return_inverse=True)
        _, rank = np.unique(rank * (own.max() + 1) + own, return_inverse=True)
    return rank


def _alike(n: int, ends: Array, kinds: Array) -> Array:
    """Classes of vertices that colour refinement cannot tell apart. Some optimum gives each class one price.

    `kinds` has a number for each edge as it is seen from each of its `ends`.
    """
    rng = np.random.default_rng(0)
    kind_hash = rng.integers(2**63, size=kinds.max() + 1, dtype=np.uint64)[kinds]
    colour = np.zeros(n, np.int64)
    for _ in range(_MOST_REFINEMENTS):
        palette = rng.integers(2**63, size=n, dtype=np.uint64) | np.uint64(1)
        neighbourhood = np.zeros(n, np.uint64)
        np.add.at(neighbourhood, ends.ravel(), (kind_hash * palette[colour[ends[::-1]]]).ravel())
        refined = _ranks(colour, neighbourhood)
        if refined.max() == colour.max():
            return refined
        colour = refined
    return np.arange(n)


def _least_prices(sizes: Array, ends: Array, alive: Array, weight: Array) -> Array:
    """The price of each class of so many vertices, under a constraint for each edge between the classes `ends`."""
    from scipy import sparse
    from scipy.optimize import linprog

    edges = np.arange(len(weight))
    matrix = sparse.csr_array((1 / alive.ravel(), (np.tile(edges, 2), ends.ravel())), (len(edges), len(sizes)))
    result = linprog(sizes, -matrix, -weight, method="highs-ipm" if len(edges) > 20_000 else "highs")
    if not result.success:
        raise RuntimeError(f"the bound's linear program failed: {result.message}")
    price = np.maximum(result.x, 0)
    # Where the solver's tolerance has left an edge uncovered, the end at which that is cheaper makes up for it.
    shortfall = weight - matrix @ price
    cheaper_end = alive.argmin(axis=0), edges
    raised = np.zeros(len(sizes))
    np.maximum.at(raised, ends[cheaper_end], shortfall * alive[cheaper_end])
    return price + raised


def policy_bound(instance: Instance) -> float:
    """The sum of prices that have been checked on every edge, so the solver's tolerance cannot make it too low."""
    ends = np.array([instance.u, instance.v])
    alive = lives_of(instance).survival(ends, compiled(instance).opens)
    matters = (alive > 0).all(axis=0) & (instance.weight > 0)
    if not matters.any():
        return 0.0
    unit = instance.weight[matters].max()
    ends = ends[:, matters]
    alive = np.maximum(alive[:, matters], _UNLIKELY)
    weight = instance.weight[matters] / unit
    # Vertices that are alike share one variable, and edges that are alike one constraint.
    kinds = _ranks(alive.ravel(), alive[::-1].ravel(), np.tile(weight, 2)).reshape(2, -1)
    colour = _alike(instance.n, ends, kinds)
    _, distinct = np.unique(_ranks(kinds[0], *colour[ends]), return_index=True)
    sizes = np.bincount(colour)
    prices = _least_prices(sizes, colour[ends[:, distinct]], alive[:, distinct], weight[distinct])
    return float(sizes @ prices * unit * (1 + 1e-14))
