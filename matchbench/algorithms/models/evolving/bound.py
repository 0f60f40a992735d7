"""An upper bound on the value of every policy on an evolving instance of any size, from a linear program.

Let P_v(t) be the probability that v is alive on day t, and t_e the first day on which both ends of e have arrived.
Choose dual variables, or *prices*, y >= 0 such that y_u / P_u(t_e) + y_v / P_v(t_e) >= w_e on every edge. Give vertex v
the value y_v / P_v(t) while it is alive, and 0 after it dies. This value is a martingale, and never falls while v
lives. So whenever an edge can be taken, the values of its ends add up to at least its weight, and by the optional
stopping theorem no policy's mean exceeds the sum of the prices. The linear program minimises that sum.
"""

import numpy as np

from matchbench.algorithms.core.instance import Instance, compiled
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.evolving.referee import lives_of

_MIN_SURVIVAL = 1e-9
"""Smaller survival probabilities are raised to this. That only tightens a constraint, so the bound stays valid."""
_MAX_REFINEMENTS = 12
"""The most rounds of colour refinement. If it has not converged by then, no vertices are merged."""
_MAX_SIMPLEX_ROWS = 20_000
"""With more constraints than this, HiGHS is told to use its interior-point method."""


def _ranks(*columns: Array) -> Array:
    """Number the rows that the columns form, so that two rows get the same number exactly if they are equal."""
    rank = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        _, own = np.unique(column, return_inverse=True)
        _, rank = np.unique(rank * (own.max() + 1) + own, return_inverse=True)
    return rank


def _vertex_classes(n: int, ends: Array, kinds: Array) -> Array:
    """Group the vertices that colour refinement cannot tell apart. Some optimum has one price for each group.

    `kinds[i, e]` is the colour of edge e as seen from its end `ends[i, e]`.
    """
    rng = np.random.default_rng(0)
    kind_hash = rng.integers(2**63, size=kinds.max() + 1, dtype=np.uint64)[kinds]
    colour = np.zeros(n, np.int64)
    for _ in range(_MAX_REFINEMENTS):
        palette = rng.integers(2**63, size=n, dtype=np.uint64) | np.uint64(1)
        neighbourhood = np.zeros(n, np.uint64)
        np.add.at(neighbourhood, ends.ravel(), (kind_hash * palette[colour[ends[::-1]]]).ravel())
        refined = _ranks(colour, neighbourhood)
        if refined.max() == colour.max():
            return refined
        colour = refined
    return np.arange(n)


def _solve_prices(sizes: Array, ends: Array, alive: Array, weight: Array) -> Array:
    """Solve the linear program, with a price for each class of `sizes[c]` vertices and a constraint for each edge.

    `ends` holds the classes of each edge's two ends, and `alive` their survival probabilities.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    edges = np.arange(len(weight))
    matrix = sparse.csr_array((1 / alive.ravel(), (np.tile(edges, 2), ends.ravel())), (len(edges), len(sizes)))
    result = linprog(sizes, -matrix, -weight, method="highs-ipm" if len(edges) > _MAX_SIMPLEX_ROWS else "highs")
    if not result.success:
        raise RuntimeError(f"the bound's linear program failed: {result.message}")
    price = np.maximum(result.x, 0)
    # The solver may violate a constraint within its tolerance. Repair that at the end where it costs less.
    shortfall = weight - matrix @ price
    cheaper_end = alive.argmin(axis=0), edges
    raised = np.zeros(len(sizes))
    np.maximum.at(raised, ends[cheaper_end], shortfall * alive[cheaper_end])
    return price + raised


def policy_bound(instance: Instance) -> float:
    """The upper bound. The prices are made feasible on every edge, so solver tolerance cannot make it too low."""
    ends = np.array([instance.u, instance.v])
    alive = lives_of(instance).survival(ends, compiled(instance).opens)
    matters = (alive > 0).all(axis=0) & (instance.weight > 0)
    if not matters.any():
        return 0.0
    unit = instance.weight[matters].max()
    ends = ends[:, matters]
    alive = np.maximum(alive[:, matters], _MIN_SURVIVAL)
    weight = instance.weight[matters] / unit
    # Equivalent vertices share one variable, and equivalent edges share one constraint.
    kinds = _ranks(alive.ravel(), alive[::-1].ravel(), np.tile(weight, 2)).reshape(2, -1)
    colour = _vertex_classes(instance.n, ends, kinds)
    _, distinct = np.unique(_ranks(kinds[0], *colour[ends]), return_index=True)
    sizes = np.bincount(colour)
    prices = _solve_prices(sizes, colour[ends[:, distinct]], alive[:, distinct], weight[distinct])
    return float(sizes @ prices * unit * (1 + 1e-14))
