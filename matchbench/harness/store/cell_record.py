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
    """The name for a twin: a cell that equals the cell `name` in all but its labels."""
    return hashlib.sha256(f"{name} {request}".encode(errors="surrogateescape")).hexdigest()[:16]


@dataclass
class CellRecord:
    """The stored description of one cell. The fields' names are the keys in `cells.json`.

    With `instance.draws`, each graph has a cell, and the cells of one `family` make one row of the summary. Their
    `seed`, `instance_hash` and instance parameters are then those of the whole family.
    """

    model: str
    """The name of the model."""
    instance: str
    """The instance's label."""
    algorithm: str
    """The algorithm's label."""
    vertices: int
    """The instance's number of vertices, or a typical replication's if the model gives that instead."""
    edges: int
    """The instance's number of edges, or a typical replication's if the model gives that instead."""
    seed: int
    """The run's seed."""
    instance_hash: str
    """A hash of the instance's content. For a family, a hash of all its graphs or of their recipe."""
    code_version: str
    """A hash of the algorithm's code."""
    parameters: dict[str, Value]
    """The parameters of the instance and the algorithm, under keys such as `instance.n` and `algorithm.k`."""
    block: int
    """The number of consecutive replications that share a random plan, and so are not independent."""
    stakes: tuple[Stake, ...]
    """Bounds on what an event that no replication has shown could be worth. Intervals allow for them."""
    is_optimum: bool = False
    """Whether the algorithm is the optimum itself."""
    certain: bool = False
    """Whether the instance has no randomness, so that every realisation is the same."""
    deterministic: bool = False
    """Whether the algorithm is known to use no randomness of its own."""
    erratic: bool = False
    """Whether the algorithm is a user's, and is not declared deterministic."""
    extras: dict[str, str] = field(default_factory=dict)
    """A built-in algorithm's further figures, each with how it is summarised: "mean", "max" or "share"."""
    origin: str | None = None
    """A hash of the file or graph that the instance came from, if any."""
    numpy: str | None = None
    """NumPy's version, if the results depend on it."""
    replications: int = 0
    """The number of replications that was last requested. It is 0 in a salvaged record."""
    precision: float | None = None
    """The precision that was last requested, if any."""
    expect: dict[str, float] = field(default_factory=dict)
    """The `expect` keys that were last given, such as `at_least`."""
    expected_of: int = 1
    """The number of rows that were given an expectation together, which sets the level of each one's test."""
    guarantee: float | None = None
    """The ratio that the algorithm's paper proves, if any."""
    unfair_optimum: str | None = None
    """Why the cell should be compared with `policy_bound` rather than with the optimum, if it should."""
    caveat: str | None = None
    """Why the cell's ratio may mislead, if it may."""
    role: str = "rival"
    """The algorithm's role in a comparison: "rival", "ceiling" or "oracle"."""
    adaptive: bool = True
    """Whether the algorithm's moves may depend on the answers to earlier ones."""
    figures: list[str] = field(default_factory=list)
    """The names of the figures that the algorithm records."""
    edge_worth: float = 0.0
    """The most that one edge adds to a mean: its weight times its probability."""
    measures: tuple[Measure, ...] = ()
    """The further figures that are each one sum over the replications divided by another."""
    family: str | None = None
    """The name of the cell's family, which is also that of its row of the summary. None for a single graph."""
    draw_seed: int | None = None
    """In a family, the seed of this graph and of its realisations."""
    draw_number: int = 0
    """In a family, the index of this graph, from 0."""
    draws: int = 0
    """The number of graphs in the whole family. Formats before 4 do not store it."""
    draw_hash: str | None = None
    """In a family, a hash of this graph's content."""
    position: int = 0
    """The cell's index in the grid that last requested it."""
    twin_of: str | None = None
    """The name of the cell that it equals in all but its labels, if there is one."""
    generation: int = 0
    """How many times the cell was recomputed under a new name because its results could not be reproduced."""
    first_names: list[str] = field(default_factory=list)
    """If `generation` is above 0, the names that the cell's content and its row had in generation 0."""
    shard: str | None = None
    """"K/N", if the last request was for shard K of N only."""
    first: int = 0
    """The first replication of that shard's share."""
    end: int | None = None
    """The replication before which that share ends, or None if it runs to the cell's end."""
    policy_bound: float | None = None
    """The model's upper bound on the mean of every policy, if it was computed."""
    error: str | None = None
    """Why the cell failed, if it did."""
    unrepeatable: str | None = None
    """The likely cause, if replaying some of the cell's replications gave other results."""
    current: bool = False
    """Whether the latest command in this folder requested the cell."""

    @property
    def is_exact(self) -> bool:
        """Whether one replication gives the ratio."""
        return not self.unrepeatable and (self.is_optimum or (self.certain and self.deterministic))

    @property
    def is_salvaged(self) -> bool:
        """Whether this record replaces one that was lost, so that the original request is not known."""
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
        # With this many fields, positional arguments are much faster than keywords.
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
