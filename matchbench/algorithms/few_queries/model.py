"""Query some edges, and score the best matching among those that exist."""

from typing import Any

from matchbench.algorithms.few_queries.referee import referee
from matchbench.algorithms.instance import Instance
from matchbench.algorithms.optimum import GraphWorld
from matchbench.algorithms.protocol import Model, Replicator, Streams


class FewQueries(Model):
    name = "few_queries"
    takes = frozenset({"random edges", "vertex dropouts"})

    def world_class(self, instance: Instance) -> type[GraphWorld]:
        return GraphWorld

    def referee(self, algorithm: Any, world: GraphWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world.simulator, streams)
