"""The linear program whose value is an upper bound on every query-commit policy, with or without patience.

The variable y_e is the probability that edge e is probed. In expectation, a vertex is matched at most once, and is
probed no more often than its patience allows.
"""

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.parts.patience import probes_allowed
from matchbench.algorithms.kernels.linear import Program, Solution


def relaxation(instance: Instance) -> Solution:
    program = Program()
    probed = program.variables(instance.weight * instance.p_edge)
    ends = np.array([instance.u, instance.v])
    matches_at = program.sums(1.0, instance.n)
    program.add(matches_at[ends], probed, instance.p_edge)
    probes_at = program.sums(probes_allowed(instance), instance.n)
    program.add(probes_at[ends], probed)
    return program.solve()
