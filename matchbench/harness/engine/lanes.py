"""The replications that each cell still needs, and the lanes of cells that share their realisations."""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

from matchbench.harness.engine.base import Engine, Held, Shared
from matchbench.harness.engine.batches import BatchCell, Remade
from matchbench.harness.grid.cells import Cell
from matchbench.harness.instances.building.recipes import Generated
from matchbench.harness.statistics.intervals import is_precise, replications_for
from matchbench.harness.store.parts import Stored

FIRST_CHECKPOINT = 1024
"""The number of replications at which a run to a precision first checks that precision."""
_MIN_OBJECT_STORE_SIZE = 500
"""An instance with fewer vertices and edges is sent with the job, which costs less than the object store."""


def checkpoint_from(count: int) -> int:
    """The first checkpoint at or after `count`. They lie about a quarter apart, at multiples of 256."""
    checkpoint = FIRST_CHECKPOINT
    while checkpoint < count:
        checkpoint += checkpoint // 1024 * 256
    return checkpoint


class Piece(NamedTuple):
    """A range of replications that a cell still needs.

    `attempts` counts how often it was lost. A piece that was lost runs alone, to show which cell is at fault.
    """

    start: int
    end: int
    attempts: int = 0


@dataclass(eq=False)
class Work:
    """The scheduler's state for one cell."""

    cell: Cell
    """The cell."""
    stored: Stored
    """The cell's replications that the folder has."""
    pieces: list[Piece] = field(default_factory=list)
    """The ranges that are still to be handed out, in order."""
    running: int = 0
    """The number of its batches that have not come back."""
    failed: bool = False
    """Whether the cell has failed, and so gets no more batches."""
    left: int = 0
    """The number of replications that are not stored, up to the end of the cell's share or its next checkpoint."""

    @property
    def in_batch(self) -> BatchCell:
        entry = self.cell.entry
        block = self.stored.tally.block
        return BatchCell(self.cell.id, block, entry.parcel, entry.label, not entry.code.is_ours, self.cell.is_settled)

    def expected(self) -> int:
        """How many more replications the cell is likely to need."""
        cell = self.cell
        tally = self.stored.tally
        if self.failed or not (cell.precision and self.left and tally.count):
            return self.left
        needed = min(replications_for(tally, cell.record, cell.precision), cell.replications)
        return max(self.left, int(needed) - tally.count)

    def set_goal(self) -> None:
        """Ask for all of the cell's replications or, in a run to a precision, for those up to the next checkpoint.

        Nothing is computed past a checkpoint before the precision has been checked there, so an interrupted run stops
        at the same replication as an uninterrupted one.
        """
        cell, stored = self.cell, self.stored
        share = cell.record.share
        goal = share.stop
        if cell.precision:
            goal = min(checkpoint_from(stored.end), cell.replications)
            if not stored.missing(goal) and not is_precise(stored.tally, cell.record, cell.precision):
                goal = min(checkpoint_from(stored.end + 1), cell.replications)
        self.pieces = [Piece(*pair) for pair in stored.missing(goal, share.start)]
        self.left = sum(piece.end - piece.start for piece in self.pieces)

    def put_back(self, piece: Piece) -> None:
        """Return to the cell what a batch has left undone, joined with the pieces next to it."""
        if piece.start == piece.end:
            return
        pieces = self.pieces
        place = bisect.bisect(pieces, piece)
        if place < len(pieces) and (pieces[place].start, pieces[place].attempts) == (piece.end, piece.attempts):
            piece = piece._replace(end=pieces.pop(place).end)
        if place and (pieces[place - 1].end, pieces[place - 1].attempts) == (piece.start, piece.attempts):
            pieces[place - 1] = pieces[place - 1]._replace(end=piece.end)
        else:
            pieces.insert(place, piece)


@dataclass(eq=False)
class Lane:
    """Cells with the same realisations. They advance together, so that OPT is computed once for all."""

    works: list[Work]
    cost: float | None = None
    """The seconds per replication in the latest batch, or None before the first."""
    shared: Shared | None = None
    """The instance, in the form in which jobs refer to it."""
    queued: bool = False
    """Whether the lane is in the queue of lanes that have replications to hand out."""
    is_sent: bool = False
    """Whether the driver must send the graph, because a worker failed to generate it."""

    @property
    def fits_in_job(self) -> bool:
        """Whether the instance, or its recipe, is sent within the job rather than through the object store."""
        holder = self.works[0].cell.source.holder
        return holder.size < _MIN_OBJECT_STORE_SIZE or (isinstance(holder, Generated) and not self.is_sent)

    def next_batch(self) -> tuple[list[Work], Piece]:
        """The cells for the lane's next batch, and the range that they can play together.

        A cell whose next piece was lost before goes alone. Otherwise these are the cells that lag furthest behind.
        """
        waiting = [work for work in self.works if work.pieces]
        if suspect := next((work for work in waiting if work.pieces[0].attempts), None):
            return [suspect], suspect.pieces[0]
        start = min(work.pieces[0].start for work in waiting)
        lagging = [work for work in waiting if work.pieces[0].start == start]
        # The batch ends where one of these cells is done, or where another cell can join them.
        ends = [work.pieces[0].end for work in lagging]
        ends += [work.pieces[0].start for work in waiting if work.pieces[0].start > start]
        return lagging, Piece(start, min(ends))

    def instance_for(self, engine: Engine) -> Shared:
        holder = self.works[0].cell.source.holder
        if isinstance(holder, Generated) and not self.is_sent:
            return Remade(holder)
        if self.shared is None or isinstance(self.shared, Held):
            instance = self.shared.get() if self.shared else holder.get()
            self.shared = Held(instance) if self.fits_in_job else engine.share(instance)
        return self.shared
