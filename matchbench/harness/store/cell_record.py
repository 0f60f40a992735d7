"""The description of a cell: all that summaries and reports need to know of it, as it is stored."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from operator import attrgetter
from types import GenericAlias
from typing import Any

from matchbench.algorithms.core.measures import Measure
from matchbench.algorithms.core.risk import Stake

Value = int | float | str | None


def hash_of_graphs(digests: Iterable[str]) -> str:
    """A hash of a family's content."""
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:32]


def twin_name(name: str, request: str) -> str:
    """The name of a cell that equals the one of that name in all but its labels."""
    return hashlib.sha256(f"{name} {request}".encode(errors="surrogateescape")).hexdigest()[:16]


@dataclass
class CellRecord:
    """`instance` and `algorithm` are labels. `origin` is a hash of the file or graph that the instance came from.

    `block` replications share a random plan, and `stakes` bound what an unseen event is worth. An `erratic`
    algorithm is random, and not one of ours. `numpy` is NumPy's version, if the results depend on it.
    `replications` and `precision` are what was last asked for, and so is `expect`, which was asked of
    `expected_of` cells together. `guarantee` is the ratio that the algorithm's paper proves.
    `unfair_optimum` says why the cell is to be set against `policy_bound` rather than the optimum, and
    `caveat` why its ratio may mislead. `role`, `adaptive`, `figures`, `edge_worth` and `measures` are as in
    `Traits`. If playing some of its replications again gave other results, `unrepeatable` has the likely cause.

    With `instance.draws`, each graph has a cell, and those of one `family` make one row of the summary. `draw_seed`
    drew this graph and its realisations; `seed`, `instance_hash` and the instance's parameters are the family's.
    """

    model: str
    instance: str
    algorithm: str
    vertices: int
    edges: int
    seed: int
    instance_hash: str
    code_version: str
    parameters: dict[str, Value]
    block: int
    stakes: tuple[Stake, ...]
    is_optimum: bool = False
    certain: bool = False
    deterministic: bool = False
    erratic: bool = False
    extras: dict[str, str] = field(default_factory=dict)
    origin: str | None = None
    numpy: str | None = None
    replications: int = 0
    precision: float | None = None
    expect: dict[str, float] = field(default_factory=dict)
    expected_of: int = 1
    guarantee: float | None = None
    unfair_optimum: str | None = None
    caveat: str | None = None
    role: str = "rival"
    adaptive: bool = True
    figures: list[str] = field(default_factory=list)
    edge_worth: float = 0.0
    measures: tuple[Measure, ...] = ()
    family: str | None = None
    draw_seed: int | None = None
    draw_number: int = 0
    """Which of its family's graphs this is, from 0."""
    draws: int = 0
    """How many graphs the whole family has. Formats before 4 do not say."""
    draw_hash: str | None = None
    """A hash of this graph's content."""
    position: int = 0
    """Its place in the grid that last asked for it."""
    twin_of: str | None = None
    """The name of the cell that it equals in all but its labels, if there is one."""
    generation: int = 0
    """How often it has been computed anew, under a new name, because its stored results did not come out again."""
    first_names: list[str] = field(default_factory=list)
    """If it has been: the names that its content and its row had at first."""
    shard: str | None = None
    """K/N, if only that shard was last asked for."""
    first: int = 0
    """The first replication of that shard's share."""
    end: int | None = None
    """The replication at which that share ends, if it ends before the cell does."""
    policy_bound: float | None = None
    error: str | None = None
    unrepeatable: str | None = None
    current: bool = False

    @property
    def is_exact(self) -> bool:
        """Whether one replication gives the ratio."""
        return not self.unrepeatable and (self.is_optimum or (self.certain and self.deterministic))

    @property
    def is_salvaged(self) -> bool:
        """Whether it only stands in for a description that was lost, so that what was asked for is not known."""
        return not self.replications

    @property
    def share(self) -> range:
        """The replications that were last asked for."""
        return range(self.first, self.replications if self.end is None else self.end)

    @property
    def request(self) -> str:
        """What a user would type to get this cell. The same words may later mean other content or code."""
        return repr((self.model, self.instance, self.algorithm, self.seed, sorted(self.parameters.items())))

    @classmethod
    def from_json(cls, data: Any) -> "CellRecord":
        """Raises TypeError, KeyError or ValueError if the data is not a record."""
        stakes = tuple(Stake(*map(float, pair)) for pair in data["stakes"])
        measures = tuple(Measure(*values) for values in data.get("measures", ()))
        values = data | {"stakes": stakes, "measures": measures}
        # So many keywords take Python far longer to match than positions do.
        record = cls(*values.values()) if list(values) == _NAMES else cls(**values)
        if not all(map(isinstance, _checked_values(record), _TYPES.values())):
            raise TypeError("a field has the wrong type")
        return record


_NAMES = [item.name for item in fields(CellRecord)]
_TYPES: dict[str, Any] = {
    item.name: item.type.__origin__ if isinstance(item.type, GenericAlias) else item.type
    for item in fields(CellRecord)
    if item.name != "precision"
}
_checked_values = attrgetter(*_TYPES)
