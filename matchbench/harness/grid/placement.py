"""Give each cell its final name in a run folder, and tell the user why stored results are or are not reused."""

import dataclasses
import secrets
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matchbench.harness.grid.cells import Cell
from matchbench.harness.store.cell_record import CellRecord, twin_name

_MAX_REMARKS = 20
"""The most distinct notes that are shown for one grid."""


def untracked_remark(label: str, dependency: str) -> str:
    return (
        f"whether {label} has changed cannot be told ({dependency}), so it is always computed anew; "
        "a class that states a code_version is taken at its word"
    )


def _change(cell: Cell, old: CellRecord) -> str:
    """Describe what has changed since a cell with the same request was stored."""
    new = cell.record
    # A family's hash may be that of its recipe, so there the first graph is compared.
    has_changed = old.draw_hash not in (None, new.draw_hash) if new.family else new.instance_hash != old.instance_hash
    if has_changed:
        return f"the instance {new.instance} has changed"
    if new.code_version != old.code_version and cell.entry.code.is_ours:
        return "matchbench's code for them has changed"
    if new.code_version == old.code_version and new.block != old.block:
        return "compare repeats a rival's set-up more often in a short run than in a long one"
    if new.code_version == old.code_version and new.numpy != old.numpy:
        return f"they draw from NumPy, which was {old.numpy} and is {new.numpy}"
    if new.code_version == old.code_version and new.instance_hash != old.instance_hash:
        return f"the graphs of {new.instance}, or the code or a library that draws them, have changed"
    return f"{new.algorithm} has changed, or a value, library or part of matchbench that it uses"


class _Earlier:
    """The stored cells with one instance label, algorithm label and seed, indexed by their parameters."""

    def __init__(self) -> None:
        self._by_keys: dict[tuple[str, ...], list[tuple[str, CellRecord]]] = {}
        self._indexes: dict[tuple[Any, ...], dict[tuple[Any, ...], list[tuple[str, CellRecord]]]] = {}

    def add(self, name: str, record: CellRecord) -> None:
        self._by_keys.setdefault(tuple(record.parameters), []).append((name, record))

    def alike(self, record: CellRecord) -> list[tuple[str, CellRecord]]:
        """The stored cells that agree with `record` on every parameter that both have. Releases may add some."""
        found = []
        for keys, records in self._by_keys.items():
            shared = [key for key in keys if key in record.parameters]
            if (keys, *shared) not in self._indexes:
                index = self._indexes[keys, *shared] = {}
                for name, old in records:
                    index.setdefault(tuple(old.parameters[key] for key in shared), []).append((name, old))
            found += self._indexes[keys, *shared].get(tuple(record.parameters[key] for key in shared), [])
        return found


class Placement:
    """Places the cells of one grid, which may arrive in several steps. `known` are the cells in the folder."""

    def __init__(
        self, known: Mapping[str, CellRecord], was_untracked: Callable[[Cell], bool], note: Callable[[str], None]
    ) -> None:
        self._known = known
        self._was_untracked = was_untracked
        self._note = note
        self._salt = secrets.token_hex(8)
        self._owners: dict[str, str] = {}
        self._asked: set[str] = set()
        self._said: set[str] = set()
        self._reasons: Counter[str] = Counter()
        self._has_counted = False
        self._earlier: dict[tuple[str, str, int], _Earlier] = {}
        for name, record in known.items():
            if not record.current and not record.draw_number:
                self._earlier.setdefault((record.instance, record.algorithm, record.seed), _Earlier()).add(name, record)

    def _salted(self, cells: Sequence[Cell]) -> list[Cell]:
        """The cells, with new names for the rows in which an earlier run found an untracked dependency."""
        rows = {cell.row for cell in cells if self._was_untracked(cell)}
        return [dataclasses.replace(cell, salt=self._salt) if cell.row in rows else cell for cell in cells]

    def _is_twin(self, cell: Cell) -> bool:
        if cell.member or cell.twin:
            return False
        was_twin = twin_name(cell.id, cell.request) in self._known
        return was_twin or self._owners.setdefault(cell.id, cell.request) != cell.request

    def placed(self, wanted: Sequence[Cell]) -> list[Cell]:
        """The cells under their final names.

        A cell that equals another in all but its labels becomes a twin of it, with a row of its own.
        """
        cells = self._salted(wanted)
        # A name belongs to the request that is stored under it, or else to the first that asks for it.
        for cell in cells:
            if not cell.member and cell.id in self._known and self._known[cell.id].request == cell.request:
                self._owners.setdefault(cell.id, cell.request)
        return [dataclasses.replace(cell, twin=True) if self._is_twin(cell) else cell for cell in cells]

    def _say(self, remark: str) -> None:
        if len(self._said) < _MAX_REMARKS:
            self._said.add(remark)
            self._note(remark)

    def _predecessor(self, cell: Cell) -> CellRecord | None:
        """The latest stored cell with the same labels, seed and parameters that this run does not request."""
        earlier = self._earlier.get((*cell.labels, cell.seed))
        alike = earlier.alike(cell.record) if earlier else []
        return next((record for name, record in reversed(alike) if name not in self._asked), None)

    def remark_on(self, cells: Sequence[Cell]) -> None:
        """Tell the user, before the cells run, their caveats, and why stored results are or are not used."""
        self._asked.update(cell.id for cell in cells)
        for cell in cells:
            if not cell.leads_row:
                continue
            title = f"{cell.entry.label} on {cell.source.label}"
            if cell.record.caveat:
                self._say(f"{title}: {cell.record.caveat}")
            if cell.salt:
                continue
            stored = self._known.get(cell.id)
            if dependency := cell.entry.parcel.untracked:
                self._say(untracked_remark(cell.entry.label, dependency))
            elif stored is None:
                if old := self._predecessor(cell):
                    self._reasons[_change(cell, old)] += 1
            elif (stored.instance, stored.algorithm) != cell.labels:
                self._say(
                    f"{title} is the stored {stored.algorithm} on {stored.instance} under another name, and takes over "
                    "its results"
                )
        if not self._has_counted:
            self.finish()

    def finish(self) -> None:
        """Report how many stored cells are computed again and why, leaving out those already reported."""
        more = " more" if self._has_counted else ""
        for reason, count in self._reasons.items():
            subject = f"1{more} stored cell is" if count == 1 else f"{count:,}{more} stored cells are"
            self._say(f"{subject} computed again: {reason}")
            self._has_counted = True
        self._reasons.clear()
