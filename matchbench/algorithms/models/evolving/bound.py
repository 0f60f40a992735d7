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
        own = np.unique(column, return_inverse=True)[1]
        rank = np.unique(rank * (own.max() + 1) + own, return_inverse=True)[1]
    return rank


def _alike(n: int, ends: Array, kinds: Array) -> Array:
    """Classes of vertices that colour refinement cannot tell apart. Some optimum gives each class one price."""
    rng, colour = np.random.default_rng(0), np.zeros(n, np.int64)
    of_kind = rng.integers(2**63, size=kinds.max() + 1, dtype=np.uint64)[kinds]
    for _ in range(_MOST_REFINEMENTS):
        seen, palette = np.zeros(n, np.uint64), rng.integers(2**63, size=n, dtype=np.uint64) | np.uint64(1)
        np.add.at(seen, ends.ravel(), (of_kind * palette[colour[ends[::-1]]]).ravel())
        colour, before = _ranks(colour, seen), colour
        if colour.max() == before.max():
            return colour
    return np.arange(n)


def policy_bound(instance: Instance) -> float:
    """The sum of prices that have been checked on every edge, so the solver's tolerance cannot make it too low."""
    from scipy import sparse
    from scipy.optimize import linprog

    ends = np.array([instance.u, instance.v])
    alive = lives_of(instance).survival(ends, compiled(instance).opens)
    matter = (alive > 0).all(axis=0) & (instance.weight > 0)
    if not matter.any():
        return 0.0
    unit = instance.weight[matter].max()
    ends, alive, weight = ends[:, matter], np.maximum(alive[:, matter], _UNLIKELY), instance.weight[matter] / unit
    kinds = _ranks(alive.ravel(), alive[::-1].ravel(), np.tile(weight, 2)).reshape(2, -1)
    colour = _alike(instance.n, ends, kinds)
    rows = np.unique(_ranks(kinds[0], *colour[ends]), return_index=True)[1]
    ends, alive, weight, sizes = colour[ends[:, rows]], alive[:, rows], weight[rows], np.bincount(colour)
    matrix = sparse.csr_array(
        (1 / alive.ravel(), (np.tile(np.arange(len(rows)), 2), ends.ravel())), (len(rows), len(sizes))
    )
    result = linprog(sizes, -matrix, -weight, method="highs-ipm" if len(rows) > 20_000 else "highs")
    if not result.success:
        raise RuntimeError(f"the bound's linear program failed: {result.message}")
    price, raised = np.maximum(result.x, 0), np.zeros(len(sizes))
    cheaper = alive.argmin(axis=0), np.arange(len(rows))
    np.maximum.at(raised, ends[cheaper], (weight - matrix @ price) * alive[cheaper])
    return float(sizes @ (price + raised) * unit * (1 + 1e-14))
