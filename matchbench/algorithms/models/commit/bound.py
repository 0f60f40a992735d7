"""The linear program that bounds every query-commit policy, with or without patience.

y_e is the chance that e is probed. A vertex is matched at most once, and probed no more than its patience allows.
"""

import numpy as np

from matchbench.algorithms.core.instance import Instance, probes_allowed
from matchbench.algorithms.kernels.linear import Program, Solution


def relaxation(instance: Instance) -> Solution:
    program = Program()
    probed = program.variables(instance.weight * instance.p_edge)
    for limit, cost in ((1.0, instance.p_edge), (probes_allowed(instance), np.ones(1))):
        sums = program.sums(limit, instance.n)
        program.add(sums[np.array([instance.u, instance.v])], probed, cost)
    return program.solve()
