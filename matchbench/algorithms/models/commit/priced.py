"""The base class of the query-commit rules that probe by weight less prices."""

from typing import Self

from matchbench.algorithms.core.hidden.all_pairs import require_independent_edges
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.models.commit.referee import CommitAlgorithm


class Priced(CommitAlgorithm):
    """A rule that prices each vertex from its edges' own probabilities, and probes until no useful edge is open."""

    def _guarantee(self, instance: Instance) -> float | None:
        # It ends with a maximal matching.
        return None if instance.weighted else 0.5

    def settle(self, instance: Instance) -> Self:
        require_independent_edges(instance)
        return self
