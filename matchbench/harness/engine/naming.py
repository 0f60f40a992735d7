"""Name the cells of a grid's generated graphs, from descriptions in the run folder or by jobs that make the graphs."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from matchbench.algorithms.core.instance import Instance
from matchbench.harness.engine.base import Engine, Lost
from matchbench.harness.engine.jobs import FAILURES
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.cells import Cell
from matchbench.harness.grid.descriptions import Description, describe
from matchbench.harness.grid.requests import Group
from matchbench.harness.grid.run_grid import Graph, RunGrid
from matchbench.harness.instances.building.holders import Holder, InMemory
from matchbench.harness.instances.building.recipes import KEPT_SIZE, Recipe, cache_graph, generators_version, kept_size
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.store.names import Names
from matchbench.harness.terminal.console import counted

_SMALL_GRID = 128
"""A grid of up to this many graphs is made before the run, so bad input is refused before anything is written."""
_MAX_UPFRONT_SIZE = 200_000
"""No more graphs are made before the run once their vertices and edges together exceed this."""
_JOB_SECONDS = 0.5
"""The time budget of one naming job."""
_FIRST_JOB_GRAPHS = 4
"""The number of graphs in the first job, before their cost is known."""
_JOB_GROWTH = 4
"""After a full-sized job that finished all its graphs, the next gets this many times as many."""
_MAX_JOB_GRAPHS = 256
"""The most graphs in one job."""
_MAX_GRAPHS_PER_POLL = 2048
"""The most graphs that the driver handles in one go, before it attends to its workers again."""
_NAMING_FRACTION = 0.1
"""While there are replications to run, naming gets this fraction of the workers' time."""
_MAX_LOSSES = 2
"""If more workers than this die on one graph, the driver makes the graphs of its group itself."""


class Named(NamedTuple):
    descriptions: list[Description]
    seconds: float


@dataclass
class Naming:
    """A job that describes graphs in order, until its time or the worker's memory for graphs runs out.

    It stops at a graph that cannot be described. The driver then tries that graph itself, so that the error is raised
    there.
    """

    recipes: list[Recipe]
    algorithms: list[tuple[str, Parcel]]
    version: str

    def _describe(self, descriptions: list[Description]) -> None:
        algorithms = [(label, parcel.open()) for label, parcel in self.algorithms]
        deadline = time.monotonic() + _JOB_SECONDS
        size = 0
        for recipe in self.recipes:
            description, instance = describe(recipe, algorithms)
            descriptions.append(description)
            cache_graph(instance)
            size += kept_size(instance)
            if time.monotonic() > deadline or size > KEPT_SIZE / 4:
                return

    def __call__(self, host: str) -> Named:
        descriptions: list[Description] = []
        with Watchdog() as watch, suppress(*FAILURES):
            if generators_version() == self.version:
                self._describe(descriptions)
        return Named(descriptions, watch.seconds)


@dataclass(eq=False)
class _Slot:
    """A graph whose cells are waiting to be named. `losses` counts the workers that died while describing it."""

    graph: Graph
    key: str
    description: Description | None = None
    holder: Holder | None = None
    losses: int = 0


class NamingTicket(NamedTuple):
    slots: list[_Slot]


class Namer:
    """Produces a grid's cells in the grid's order, so that their names do not depend on which worker is faster."""

    def __init__(self, grid: RunGrid, names: Names) -> None:
        self.grid = grid
        self.names = names
        self._graphs = grid.graphs()
        self._unseen = grid.graph_count
        self._queue: deque[_Slot] = deque()
        self._undescribed: deque[_Slot] = deque()
        self._on_driver: set[Group] = set()
        self._first = grid.built
        self._job_size = _FIRST_JOB_GRAPHS
        self._running = 0
        self._spent = 0.0
        self._made = 0
        self._began = time.monotonic()

    @property
    def finished(self) -> bool:
        return not (self._first or self._queue or self._unseen)

    @property
    def needs_workers(self) -> bool:
        """Whether `take` must wait for a worker to describe the next graph."""
        if self._undescribed and self._undescribed[0].graph.group in self._on_driver:
            return False
        return bool(self._queue) and self._queue[0].description is None

    @property
    def graphs_to_come(self) -> int:
        return len(self._queue) + self._unseen // (self.grid.shard.count if self.grid.shard else 1)

    @property
    def cells_to_come(self) -> int:
        """An estimate of the number of cells that have no name yet."""
        return round(self.graphs_to_come * self.grid.generated_cells / max(self.grid.graph_count, 1))

    @property
    def seconds_left(self) -> float:
        """The estimated time to make the remaining graphs, in seconds of one core."""
        return self._spent / max(self._made, 1) * self.graphs_to_come

    def _look_ahead(self, undescribed: int) -> None:
        """Queue further graphs, until `undescribed` of them are waiting for a worker."""
        for _ in range(min(self._unseen, _MAX_GRAPHS_PER_POLL)):
            if len(self._undescribed) >= undescribed:
                return
            graph = next(self._graphs)
            self._unseen -= 1
            if not graph.requests:
                continue
            slot = _Slot(graph, graph.key)
            self._queue.append(slot)
            if stored := self.names.take(slot.key):
                slot.description = Description.from_json(stored)
            else:
                self._undescribed.append(slot)

    def _set(self, slot: _Slot, description: Description) -> None:
        slot.description = description
        self.names.add(slot.key, description)

    def _describe_here(self, slot: _Slot) -> Instance:
        recipe = slot.graph.recipe
        algorithms = [(entry.label, entry.parcel.open()) for entry in slot.graph.algorithms.entries]
        description, instance = describe(recipe, algorithms)
        self._set(slot, description)
        return instance

    def begin_here(self) -> None:
        """Make the graphs of a small grid, or the first of a large one, and keep them for their batches."""
        size = 0
        for _ in counted(range(_SMALL_GRID if self.grid.graph_count <= _SMALL_GRID else 1), "making the graphs"):
            self._look_ahead(1)
            if not self._undescribed or size > _MAX_UPFRONT_SIZE:
                break
            slot = self._undescribed.popleft()
            slot.holder = InMemory(self._describe_here(slot))
            size += slot.holder.size
        self._first = self.take()

    def _is_under_budget(self, workers: int) -> bool:
        available = (time.monotonic() - self._began) * workers
        return self._spent + self._running * _JOB_SECONDS < _NAMING_FRACTION * available

    def _next_slots(self, workers: int) -> list[_Slot]:
        """The graphs for the next job. They belong to one group, and are few enough for every worker to get some."""
        size = min(self._job_size, -(-self.graphs_to_come // workers))
        self._look_ahead(size)
        slots: list[_Slot] = []
        while self._undescribed and len(slots) < size:
            group = self._undescribed[0].graph.group
            if group in self._on_driver or (slots and group is not slots[0].graph.group):
                break
            slots.append(self._undescribed.popleft())
        return slots

    def fill(self, engine: Engine, is_only_work: bool) -> None:
        """Submit naming jobs: to all idle workers if there is no other work, and otherwise within naming's budget."""
        while engine.has_room() and not self.finished and (is_only_work or self._is_under_budget(engine.size())):
            slots = self._next_slots(engine.size())
            if not slots:
                return
            algorithms = [(entry.label, entry.parcel) for entry in slots[0].graph.algorithms.entries]
            recipes = [slot.graph.recipe for slot in slots]
            engine.submit(NamingTicket(slots), Naming(recipes, algorithms, generators_version()))
            self._running += 1

    def absorb(self, ticket: NamingTicket, result: Named | Lost) -> None:
        slots = ticket.slots
        self._running -= 1
        done = 0
        if isinstance(result, Lost):
            slots[0].losses += result.began
            needs_driver = slots[0].losses > _MAX_LOSSES
        else:
            done = len(result.descriptions)
            needs_driver = not done
            self._spent += result.seconds
            self._made += done
            if done < len(slots) or done >= self._job_size:
                self._job_size = min(_JOB_GROWTH * done if done == len(slots) else max(done, 1), _MAX_JOB_GRAPHS)
            for slot, description in zip(slots, result.descriptions, strict=False):
                self._set(slot, description)
        if needs_driver:
            self._on_driver.add(slots[0].graph.group)
        self._undescribed.extendleft(reversed(slots[done:]))

    def _describe_on_driver(self) -> None:
        """Spend up to one job's time on making the graphs that the workers failed to make."""
        deadline = time.monotonic() + _JOB_SECONDS
        while self._undescribed and self._undescribed[0].graph.group in self._on_driver:
            cache_graph(self._describe_here(self._undescribed.popleft()))
            self._look_ahead(1)
            if time.monotonic() > deadline:
                return

    def take(self) -> list[Cell]:
        """The next cells that have their names. There may be none yet."""
        self._look_ahead(1)
        self._describe_on_driver()
        described: list[tuple[Graph, Description, Holder | None]] = []
        while self._queue and (description := self._queue[0].description) and len(described) < _MAX_GRAPHS_PER_POLL:
            slot = self._queue.popleft()
            described.append((slot.graph, description, slot.holder))
        cells = self._first + self.grid.cells_of(described)
        self._first = []
        return cells

    def peek(self) -> list[Cell]:
        """The cells that were named before the run began."""
        return self._first
