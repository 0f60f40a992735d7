"""Play the optimal policy for an evolving graph, as computed by the exact solver.

The recursion is Lemma 1 of Akrida et al., "Matching in Stochastically Evolving Graphs".
"""

from dataclasses import dataclass

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Role
from matchbench.algorithms.models.evolving.exact import TablePolicy


@dataclass(frozen=True)
class OptimalEvolving(TablePolicy):
    """The deterministic optimal algorithm of Lemma 1 in Akrida et al., on small instances."""

    deterministic = True

    def _role(self, instance: Instance) -> Role:
        return "ceiling"
