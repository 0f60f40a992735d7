"""What a run requests on the graphs of each instance spec."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import require
from matchbench.harness.config.command_keys import Expectation
from matchbench.harness.grid.cells import Cell, NamedAlgorithm, Share, replications_of_each
from matchbench.harness.grid.shards import Shard
from matchbench.harness.instances.building.build import NamedInstance
from matchbench.harness.instances.building.points import InstanceGrid, Point
from matchbench.harness.instances.building.recipes import has_recipes


class Request(NamedTuple):
    """Some algorithms, and how each is to be run on each graph."""

    entries: list[NamedAlgorithm]
    """The algorithms."""
    seed: int
    """The run's seed."""
    replications: int
    """The number of replications for each row. With `precision`, it is an upper limit."""
    precision: float | None
    """If set, a row stops once its confidence interval is this precise."""
    expect: Expectation
    """The ratio that the user expects."""
    bound: bool
    """Whether to compute the model's upper bound on every policy."""
    position: int
    """The index of the request's first cell in the whole grid."""

    def cell(self, source: NamedInstance, entry: NamedAlgorithm, **more: Any) -> Cell:
        return Cell(source, entry, self.seed, self.replications, self.precision, self.expect, bound=self.bound, **more)

    def position_of(self, point: Point, entry_number: int, draw: int) -> int:
        return self.position + point.graphs_before * len(self.entries) + entry_number * point.graphs + draw


@dataclass(eq=False)
class Group:
    """All the requests for the graphs of one spec, from any of a command's jobs. `run_seed` draws its families."""

    instances: InstanceGrid
    run_seed: int
    requests: list[Request] = field(default_factory=list)

    @cached_property
    def entries(self) -> list[NamedAlgorithm]:
        return [entry for request in self.requests for entry in request.entries]

    @property
    def cell_count(self) -> int:
        """The number of cells, before optional algorithms are left out and duplicates are merged."""
        return self.instances.graphs * len(self.entries)

    @property
    def expectations(self) -> int:
        """The number of its rows that have an expectation, if no algorithm is left out."""
        return self.instances.size * sum(len(request.entries) for request in self.requests if request.expect)

    @property
    def can_be_named_apart(self) -> bool:
        """Whether each graph's cells can be named on any worker, independently of the other graphs.

        Optional algorithms can prevent that in two ways. One is left out of a whole family if it cannot run on one
        graph. And an expectation is tested at a level that depends on the number of rows.
        """
        if not (has_recipes(self.instances) and all(entry.settles_anywhere for entry in self.entries)):
            return False
        optional = [request for request in self.requests if any(entry.optional for entry in request.entries)]
        return not (optional and (self.instances.has_draws or any(request.expect for request in optional)))

    def share(self, shard: Shard, request: Request, point: Point, draw: int) -> Share | None:
        """The shard's part of a request on one graph, if it has any."""
        replications = replications_of_each(request.replications, point.graphs)
        if request.precision:
            # Whether a cell goes on depends on all its replications so far, so one shard gets them all.
            is_own = shard.share((self, point.setting, request.seed), point, draw, 1)
            return Share(str(shard), 0, replications) if is_own else None
        own = shard.share((self, point.setting), point, draw, replications)
        return Share(str(shard), own.start, own.stop) if own else None


def _merged(earlier: Cell, later: Cell, expected_of: int) -> Cell:
    """One cell that meets both requests for it."""
    both = earlier.record.expect | later.record.expect
    clash = f"{later.entry.label} on {later.source.label} is listed twice, with different expectations"
    require(earlier.record.expect.items() <= both.items(), clash)
    share = later.share
    if share and earlier.share:
        share = share._replace(first=min(share.first, earlier.share.first), end=max(share.end, earlier.share.end))
    return dataclasses.replace(
        later,
        replications=max(earlier.replications, later.replications),
        expect=Expectation(**both),
        expected_of=max(expected_of, 1),
        share=share,
        position=min(earlier.position, later.position),
    )


class Distinct:
    """Merges the cells that a grid requests twice. `expected_of` is the number of rows with an expectation."""

    def __init__(self, expected_of: int) -> None:
        self._expected_of = expected_of
        self._found: dict[tuple[str, str], Cell] = {}

    def among(self, cells: Iterable[Cell]) -> list[Cell]:
        """Each of these cells once, with the most replications that it has been asked for so far."""
        keys: dict[tuple[str, str], None] = {}
        for asked in cells:
            cell = dataclasses.replace(asked, expected_of=self._expected_of) if asked.expect else asked
            key = cell.id, cell.request
            self._found[key] = _merged(self._found[key], cell, self._expected_of) if key in self._found else cell
            keys[key] = None
        return [self._found[key] for key in keys]
