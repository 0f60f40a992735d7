"""What the core and the solvers know of a kidney pool. The `kidney` package has the rest."""

from typing import Protocol

from matchbench.algorithms.core.part import Part
from matchbench.algorithms.jit.arrays import Array


class ExchangeRules(Protocol):
    """The rules of a directed graph whose optimum is made of cycles and chains."""

    @property
    def max_cycle(self) -> int:
        """The most pairs in a cycle."""

    @property
    def max_chain(self) -> int:
        """The most arcs in a chain."""

    @property
    def altruist(self) -> Array:
        """Marks the vertices that have no patient, and so can start a chain."""

    @property
    def allows_parallel_arcs(self) -> bool:
        """Whether a pair may have several donors for one patient, each with an arc."""

    def as_part(self) -> Part:
        """The part of an instance that holds these rules."""
