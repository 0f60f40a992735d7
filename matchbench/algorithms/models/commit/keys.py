"""The commit model's own `instance.*` keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from matchbench.algorithms.core.hidden.part import Hidden
from matchbench.algorithms.core.instance import Instance, with_part
from matchbench.algorithms.core.part import InstanceKeys, Request, check_minima


@dataclass(frozen=True)
class CommitKeys(InstanceKeys):
    """`patience` limits the probes at every vertex, and "none" drops a file's own limits.

    `hidden` relabels the graph in each replication. Unset, it leaves the instance as it is.
    """

    patience: int | Literal["none"] | None = None
    hidden: bool | None = None

    def __post_init__(self) -> None:
        check_minima(self, patience=0)

    @property
    def replaced_values(self) -> Sequence[str]:
        return () if self.patience is None else ("patience",)

    def apply(self, instance: Instance, request: Request) -> Instance:
        if self.hidden is not None:
            instance = with_part(instance, Hidden(self.hidden))
        if self.patience is None:
            return instance
        return instance.replace(patience=None if self.patience == "none" else self.patience)
