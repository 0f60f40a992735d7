"""Probe one edge at a time, and take each that exists."""

from typing import Any

from matchbench.algorithms.commit import exact
from matchbench.algorithms.commit.referee import referee
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.optimum import GraphWorld
from matchbench.algorithms.protocol import Model, Replicator, Solver, Streams


class Commit(Model):
    name = "commit"
    takes = frozenset({"random edges"})
    solver = Solver(exact.check, exact.solve)

    def world_class(self, instance: Instance) -> type[GraphWorld]:
        return GraphWorld

    def referee(self, algorithm: Any, world: GraphWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world.simulator, streams)
