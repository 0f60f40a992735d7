"""The online model as the harness sees it: match each arrival at once or never."""

from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.hidden.part import Hidden, is_hidden
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import Outcomes
from matchbench.algorithms.core.protocol import Algorithm, Model, Replicator, Solver, Streams, Traits
from matchbench.algorithms.core.risk import stakes_of
from matchbench.algorithms.models.online import exact
from matchbench.algorithms.models.online.hidden.shown import Unseen, check_size
from matchbench.algorithms.models.online.keys import OnlineKeys
from matchbench.algorithms.models.online.optimum import OnlineWorld
from matchbench.algorithms.models.online.outcomes import outcomes_of

_TRIVIAL = (
    "Where each type comes once and the graph is shown, an algorithm that reads the graph wins trivially: it follows "
    "one maximum matching, and gets 1. The rivals do not read it. For the classical problem, in which nobody knows the "
    "graph, use suite=online_hidden or instance.hidden=true."
)


class Online(Model):
    name = "online"
    takes = frozenset({"arrivals", Hidden.name})

    instance_keys = OnlineKeys
    solver = Solver(exact.check, exact.solve)

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        require(instance.arrivals, "the online model needs instance.arrivals=iid, random_order or listed")
        super().check(instance)
        if is_hidden(instance):
            check_size(instance)

    def shown(self, instance: Instance) -> Instance:
        return Unseen(instance) if is_hidden(instance) else instance

    def caveat(self, instance: Instance) -> str | None:
        return None if instance.arrivals == "iid" or is_hidden(instance) else _TRIVIAL

    def world_class(self, instance: Instance) -> type[OnlineWorld]:
        return OnlineWorld

    def outcomes(self, instance: Instance) -> Outcomes | None:
        return None if is_hidden(instance) else outcomes_of(instance)

    def referee(self, algorithm: Any, world: OnlineWorld, streams: Streams) -> Replicator:
        return algorithm._replicator(world.instance, streams)

    def traits(self, algorithm: Algorithm, instance: Instance) -> Traits:
        """The usual traits, except that a rare event that the sample missed is taken to be worth only one edge.

        This holds even for a block of replications that shares an estimate of x. Unlike a plan, x is a mean over more
        runs than the block has replications, so one rare run hardly changes it.
        """
        stakes = stakes_of(instance.weight, instance.p_realised, 1)
        return super().traits(algorithm, instance)._replace(stakes=stakes)
