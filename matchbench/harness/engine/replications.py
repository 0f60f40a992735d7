"""Compute and store the replications that a set of cells lacks. More cells may be named while the first ones run."""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

from matchbench.harness.engine.base import Engine
from matchbench.harness.engine.batches import BatchResult, Played
from matchbench.harness.engine.common_replications import play_common_replications
from matchbench.harness.engine.driver import Driver
from matchbench.harness.engine.naming import Namer, NamingTicket
from matchbench.harness.engine.repeatability import Repeatability
from matchbench.harness.engine.scheduler import Scheduler
from matchbench.harness.engine.untracked import UntrackedDependencies
from matchbench.harness.grid.cells import Cell
from matchbench.harness.grid.placement import Placement
from matchbench.harness.statistics.rows import write_summary
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store import cache
from matchbench.harness.store.errors import StorageError
from matchbench.harness.terminal import console, interrupts

Bundling = Literal["instance", "row"]


def _bundles(cells: Sequence[Cell], bundled: Bundling) -> list[cache.Bundle]:
    bundles: dict[str, dict[str, int]] = {}
    for cell in cells:
        key = cell.row if bundled == "row" else cell.record.instance_hash
        bundles.setdefault(key, {})[cell.id] = cell.replications
    return list(bundles.values())


def is_cached(cells: Sequence[Cell]) -> bool:
    """Whether the cache has a file for all these cells, when they are bundled by instance."""
    return all(map(cache.is_kept, _bundles(cells, "instance")))


class Replications:
    """The state of one call of `Session.replicate` or `Session.replicate_grid`. It is the driver's `Work`."""

    def __init__(self, driver: Driver, are_timed: bool, namer: Namer | None = None) -> None:
        self._driver = driver
        self._folder = driver.folder
        self._namer = namer
        self._untracked = UntrackedDependencies(self._folder, driver.note)
        self._placement = Placement(self._folder.cells, self._untracked.was_untracked, driver.note)
        self._repeatability = Repeatability(driver)
        settings = driver.settings if are_timed else dataclasses.replace(driver.settings, time_limit=None)
        self._scheduler = Scheduler(self._folder, settings, driver.keeps_rows)
        self._asked: list[Cell] = []
        self._distinct: dict[str, Cell] = {}
        self._again: list[Cell] = []
        """Cells that were asked for once more, after they had been handed to the scheduler."""

    def _inspect(self, result: BatchResult) -> None:
        """Record a batch's untracked dependencies and report its failures. Call this before storing the batch."""
        for name, reason in result.untracked.items():
            self._untracked.keep(self._distinct[name], reason)
        if self._driver.on_failure:
            for name, failure in result.failures.items():
                self._driver.on_failure(self._distinct[name], failure)

    def fill(self, engine: Engine) -> None:
        if self._namer is None or self._namer.finished:
            self._scheduler.fill(engine)
            return
        self._namer.fill(engine, is_only_work=False)
        self._scheduler.fill(engine, self._namer.graphs_to_come)
        if not self._has_named:
            self._namer.fill(engine, is_only_work=True)

    @property
    def _has_named(self) -> bool:
        """Whether the namer has cells ready, which may give the idle workers something to do."""
        return self._namer is not None and not (self._namer.finished or self._namer.needs_workers)

    def absorb(self, ticket: Any, result: Any) -> None:
        if isinstance(ticket, NamingTicket) and self._namer:
            self._namer.absorb(ticket, result)
            return
        if isinstance(result, Played):
            for batch_result in result.whole:
                self._inspect(batch_result)
        self._scheduler.absorb(ticket, result)

    @property
    def cells_to_come(self) -> int:
        return self._namer.cells_to_come if self._namer else 0

    def seconds_left(self) -> float | None:
        """The remaining work, in seconds of one core. Cells without a name yet are assumed to be like the others."""
        seconds = self._scheduler.forecast(self.cells_to_come / max(len(self._distinct), 1))
        return seconds + self._namer.seconds_left if self._namer and seconds is not None else seconds

    def on_flush(self) -> None:
        if self._namer:
            self._namer.names.write(self._folder.path)

    def _describe(self, cells: dict[str, Cell]) -> None:
        """Record what the cells are, with their bounds, before any replication of theirs is stored."""
        folder = self._folder
        bounded = [cell for cell in cells.values() if cell.needs_bound]
        bounds = self._driver.bounds([(cell.record.model, cell.source.holder, cell.entry) for cell in bounded])
        for name, cell in cells.items():
            record = copy.copy(cell.record)
            if cell.needs_bound:
                record.policy_bound = bounds.get((record.model, cell.source.holder.digest))
            folder.describe(name, record)
        rowless = folder.without_rows & cells.keys()
        if rowless and self._driver.keeps_rows:
            some = f"{len(rowless):,} of the cells"
            console.tell(f"note: {some} were stored with store=summary, and are computed again for their rows")
            folder.need_rows(rowless)

    def _admit(self, wanted: Sequence[Cell]) -> list[Cell]:
        """Give the cells their final names, and return one cell for each name that is new to this call."""
        cells = self._repeatability.without_stale(self._placement.placed(wanted))
        self._placement.remark_on(cells)
        self._asked += cells
        # Of several cells with the same name, keep the one that asks for the most replications.
        new: dict[str, Cell] = {}
        for cell in cells:
            if cell.id in self._distinct:
                self._again.append(cell)
            elif cell.id not in new or cell.replications >= new[cell.id].replications:
                new[cell.id] = cell
        self._distinct |= new
        self._describe(new)
        return list(new.values())

    def _show(self, show: console.Show) -> None:
        share, detail = self._scheduler.progress
        named = len(self._distinct)
        if to_come := self.cells_to_come:
            share *= named / (named + to_come)
            detail = f"with {named:,} of {named + to_come:,} cells named"
        show(share, detail)

    def _drive(self, more_cells: Callable[[], list[Cell]] | None = None) -> None:
        namer = self._namer if more_cells else None
        if self._scheduler.finished and (namer is None or namer.finished):
            return
        with self._driver.progress("replications") as show:
            while not (self._scheduler.finished and (namer is None or namer.finished)):
                if not (self._has_named and self._scheduler.finished):
                    to_come = self.cells_to_come / max(len(self._distinct), 1)
                    self._driver.turn(self._scheduler.seconds_left(to_come), waits=not self._has_named)
                if more_cells and (cells := more_cells()):
                    self._scheduler.add(self._admit(cells))
                self._show(show)

    def _save(self) -> list[Summary]:
        with interrupts.deferred():
            self._folder.flush()
            self.on_flush()
            with console.working("writing the cells' descriptions"):
                self._folder.save_records()
            return write_summary(self._folder)

    @contextmanager
    def _saved_if_cut_short(self) -> Iterator[None]:
        interrupts.exit_actions.append(self._save)
        try:
            yield
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                interrupts.asked_to_stop.set()
            try:
                self._save()
            except StorageError as problem:
                if not isinstance(error, StorageError):
                    console.tell(f"note: the latest results are not stored, and will be computed again: {problem}")
            raise
        finally:
            interrupts.exit_actions.remove(self._save)

    def _rows(self) -> list[Summary]:
        rows = {row.cell: row for row in self._save()}
        asked = [rows[cell.row] for cell in self._asked]
        for row in asked:
            if row.bound_note:
                self._driver.note(f"{row.instance}: {row.bound_note}")
        return asked

    def _begin(self, cells: list[Cell]) -> None:
        """Schedule the cells. Their descriptions are saved at this point only if there is something to compute."""
        self._scheduler.add(cells)
        if not self._scheduler.finished:
            self._folder.save_records()
            self._driver.publish_status()

    def of_cells(self, wanted: Sequence[Cell], bundled: Bundling | None) -> list[Summary]:
        with self._driver.working_on(self, wanted):
            cells = self._admit(wanted)
            self._placement.finish()
            uncached = cache.restore(self._folder, _bundles(cells, bundled)) if bundled else []
            self._begin(cells)
            with self._saved_if_cut_short():
                self._drive()
                self._repeatability.check(cells)
        rows = self._rows()
        cache.keep(self._folder, uncached, self._driver.note)
        return rows

    def _all_named(self, namer: Namer, take: Callable[[], list[Cell]]) -> list[Cell]:
        cells = take()
        with self._driver.progress("naming the cells") as show:
            while not namer.finished:
                if namer.needs_workers:
                    self._driver.turn(0.0)
                cells += take()
                show(len(cells) / (len(cells) + namer.cells_to_come or 1))
        return sorted(cells, key=lambda cell: cell.position)

    def _must_see_all_first(self, namer: Namer) -> bool:
        """Whether all the cells must be named before any is run, because stored results may be unusable.

        A user's algorithm that has changed on one instance counts as changed on all. And if cells lack their rows, the
        folder is read again, which would invalidate the scheduler's state.
        """
        has_users = not all(entry.code.is_ours for entry in namer.grid.entries)
        needs_rows = self._folder.without_rows and self._driver.keeps_rows
        return bool(self._folder.stored and (has_users or needs_rows))

    def _put_in_order(self) -> None:
        """Sort this call's cells into the grid's order. The folder's other cells keep their positions."""
        self._asked.sort(key=lambda cell: cell.position)
        in_order = iter(dict.fromkeys(cell.id for cell in self._asked))
        records = dict(self._folder.cells)
        names = [next(in_order) if name in self._distinct else name for name in records]
        self._folder.cells.clear()
        self._folder.cells.update((name, records[name]) for name in names)

    def _ask_again(self) -> None:
        cells = {cell.id: cell for cell in self._again}
        self._distinct |= cells
        self._describe(cells)
        self._scheduler.add(list(cells.values()))
        self._drive()

    def of_grid(self, namer: Namer, on_named: Callable[[list[Cell]], None]) -> list[Summary]:
        def take() -> list[Cell]:
            cells = namer.take()
            on_named(cells)
            return cells

        manifest = self._folder.manifest
        number, count = (shard.number, shard.count) if (shard := namer.grid.shard) else (0, 1)
        outline = namer.grid.outline
        manifest["shards"] = {f"{outline.digest}/{count}": [number]}
        manifest["outlines"] = {outline.digest: outline.parts} if count > 1 else {}
        manifest["cells_planned"] = len(namer.peek()) + namer.cells_to_come
        if count > 1:
            manifest["common_replications"] = play_common_replications(self._driver, namer.grid)
        with self._driver.working_on(self, namer.peek()):
            first = self._all_named(namer, take) if self._must_see_all_first(namer) else take()
            is_in_order = namer.finished
            self._begin(self._admit(sorted(first, key=lambda cell: cell.position)))
            self._folder.save_manifest()
            with self._saved_if_cut_short():
                try:
                    self._drive(take)
                finally:
                    if namer.finished:
                        del manifest["cells_planned"]
                self._placement.finish()
                self._ask_again()
                if not is_in_order:
                    self._put_in_order()
                self._repeatability.check(list(self._distinct.values()))
        return self._rows()
