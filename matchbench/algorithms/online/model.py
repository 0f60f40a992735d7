"""Match each arrival at once or never."""

from typing import Any

from matchbench.algorithms.errors import require
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.online import exact
from matchbench.algorithms.online.optimum import OnlineWorld
from matchbench.algorithms.online.referee import referee
from matchbench.algorithms.protocol import Algorithm, Model, Replicator, Solver, Streams


class Online(Model):
    name = "online"
    takes = frozenset({"arrivals"})
    solver = Solver(exact.check, exact.solve)

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        require(instance.arrivals, "the online model needs instance.arrivals=iid, random_order or listed")
        super().check(instance)

    def world_class(self, instance: Instance) -> type[OnlineWorld]:
        return OnlineWorld

    def referee(self, algorithm: Any, world: OnlineWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world.instance, streams)
