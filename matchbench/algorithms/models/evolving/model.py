"""The evolving model as the harness sees it: take edges on days when both ends are alive."""

from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import Outcomes
from matchbench.algorithms.core.protocol import Algorithm, Model, Replicator, Solver, Streams
from matchbench.algorithms.kernels.matching.optimum import GraphWorld
from matchbench.algorithms.models.evolving import exact
from matchbench.algorithms.models.evolving.bound import policy_bound
from matchbench.algorithms.models.evolving.keys import EvolvingKeys
from matchbench.algorithms.models.evolving.outcomes import outcomes_of
from matchbench.algorithms.models.evolving.referee import lives_of, referee


class Evolving(Model):
    name = "evolving"
    takes = frozenset({"lifetimes"})

    instance_keys = EvolvingKeys
    solver = Solver(exact.check, exact.solve, (exact.TablePolicy,))

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        lives_of(instance)
        for name in ("p_edge", "p_vertex"):
            require(
                (getattr(instance, name) == 1).all(),
                f"in the evolving model only lifetimes are random, but here {name} is below 1; set instance.{name}=1",
            )
        super().check(instance)

    def world_class(self, instance: Instance) -> type[GraphWorld]:
        return GraphWorld

    def bound(self, instance: Instance) -> float:
        return policy_bound(instance)

    def outcomes(self, instance: Instance) -> Outcomes:
        return outcomes_of(instance)

    def referee(self, algorithm: Any, world: GraphWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world.simulator, streams)
