"""The few-queries model as the harness sees it: query some edges, and keep the best matching of those that exist.

In a pool of arcs the best exchange, of cycles and chains, takes the place of the matching.
"""

from typing import Any

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Model, Replicator, Streams, Traits
from matchbench.algorithms.core.risk import stakes_of
from matchbench.algorithms.kernels.exchange.simulator import PoolWorld
from matchbench.algorithms.kernels.exchange.survey import survey
from matchbench.algorithms.kernels.matching.optimum import GraphWorld
from matchbench.algorithms.models.few_queries.referee import referee


class FewQueries(Model):
    name = "few_queries"
    takes = frozenset({"random edges", "vertex dropouts", "cycles and chains"})

    queries_are_cost = True

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        super().check(instance)
        if instance.exchange:
            require(
                getattr(algorithm, "_takes_arcs", True),
                "it is defined for two-way swaps only, which a pool is without instance.max_cycle and "
                "instance.max_chain",
            )

    def world_class(self, instance: Instance) -> type[GraphWorld | PoolWorld]:
        return PoolWorld if instance.exchange else GraphWorld

    def referee(self, algorithm: Any, world: GraphWorld | PoolWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world.simulator, streams)

    def traits(self, algorithm: Algorithm, instance: Instance) -> Traits:
        """The usual traits, with two changes in a pool of arcs.

        One arc can decide a whole cycle or chain, so its weight is multiplied by the length of the longest one. And the
        papers' guarantees are dropped, since they are proved only for matchings.
        """
        traits = super().traits(algorithm, instance)
        if not instance.exchange:
            return traits
        pool = survey(instance)
        longest = max(pool.caps)
        return traits._replace(
            stakes=stakes_of(longest * instance.weight[pool.useful], instance.p_realised[pool.useful], traits.block),
            guarantee=None,
            uses_numpy=traits.uses_numpy or not traits.deterministic,
            edge_worth=longest * traits.edge_worth,
        )
