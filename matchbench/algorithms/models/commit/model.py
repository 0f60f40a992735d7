"""The commit model as the harness sees it: probe one edge at a time, and take each that exists."""

from typing import Any

from matchbench.algorithms.core.hidden.all_pairs import AllPairs
from matchbench.algorithms.core.hidden.part import Hidden, check_patience, is_hidden
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.outcomes import Outcomes
from matchbench.algorithms.core.protocol import Algorithm, Model, Replicator, Solver, Streams, Traits
from matchbench.algorithms.kernels.matching.optimum import GraphWorld
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.bound import relaxation
from matchbench.algorithms.models.commit.keys import CommitKeys
from matchbench.algorithms.models.commit.outcomes import outcomes_of
from matchbench.algorithms.models.commit.referee import referee

_UNFAIR = (
    "Under patience the omniscient optimum is no fair measure. It knows which edges exist, and so never spends a probe "
    "in vain: on a large star whose centre has one probe, it nearly always gets an edge, and any policy hardly ever. "
    "The bound is a linear program that obeys the patience, and no policy's mean can exceed it."
)


class Commit(Model):
    name = "commit"
    takes = frozenset({"random edges", "patience", Hidden.name})

    instance_keys = CommitKeys
    solver = Solver(exact.check, exact.solve)

    def check(self, instance: Instance, algorithm: Algorithm | None = None) -> None:
        super().check(instance, algorithm)
        if is_hidden(instance):
            check_patience(instance)

    def shown(self, instance: Instance) -> Instance:
        return AllPairs(instance) if is_hidden(instance) else instance

    def world_class(self, instance: Instance) -> type[GraphWorld]:
        return GraphWorld

    def outcomes(self, instance: Instance) -> Outcomes:
        return outcomes_of(instance)

    def referee(self, algorithm: Any, world: GraphWorld, streams: Streams) -> Replicator:
        return referee(algorithm, world.simulator, streams)

    def bound(self, instance: Instance) -> float:
        return relaxation(instance).value

    def traits(self, algorithm: Algorithm, instance: Instance) -> Traits:
        traits = super().traits(algorithm, instance)
        if is_hidden(instance) and instance.weighted:
            # The guarantees with weights are for algorithms that see them.
            traits = traits._replace(guarantee=None)
        if instance.patience is None:
            return traits
        return traits._replace(guarantee=None, unfair_optimum=_UNFAIR)
