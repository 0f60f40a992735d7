"""The commit model's own `instance.*` keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from matchbench.algorithms.core.hidden.part import Hidden
from matchbench.algorithms.core.instance import Instance, with_part
from matchbench.algorithms.core.part import InstanceKeys, Request, check_minima


@dataclass(frozen=True)
class CommitKeys(InstanceKeys):
    """The `instance.*` keys for patience and for hidden graphs. An unset key leaves the instance as it is."""

    patience: int | Literal["none"] | None = None
    """The most probes allowed at every vertex. The value "none" drops the limits that a file gives."""
    hidden: bool | None = None
    """Whether the graph is relabelled at random in each replication."""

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
