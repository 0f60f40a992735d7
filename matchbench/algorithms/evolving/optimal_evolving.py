"""Play the exactly solved best policy for an evolving graph."""

from dataclasses import dataclass

from matchbench.algorithms.evolving.exact import TablePolicy
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.protocol import Role


@dataclass(frozen=True)
class OptimalEvolving(TablePolicy):
    """The deterministic optimal algorithm of Lemma 1 in Akrida et al., on small instances."""

    def _role(self, instance: Instance) -> Role:
        return "ceiling"
