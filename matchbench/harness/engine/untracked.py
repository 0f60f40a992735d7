"""Record in the run folder that a user's code, as it ran, used something that its version does not cover."""

from collections.abc import Callable

from matchbench.harness.grid.cells import Cell, content_hash
from matchbench.harness.grid.placement import untracked_remark
from matchbench.harness.store.folder import RunFolder


def _key(cell: Cell) -> str:
    # The string is hashed into the name of a file in the run folder, so it must not change.
    return content_hash("doubt", cell.entry.identity)


class UntrackedDependencies:
    """The untracked dependencies that are known to one call of `replicate`.

    A cell gets a new name only for a dependency that was recorded before that call.
    """

    def __init__(self, folder: RunFolder, note: Callable[[str], None]) -> None:
        self._folder = folder
        self._note = note
        self._earlier: dict[str, str | None] = {}
        self._kept: set[str] = set()

    def was_untracked(self, cell: Cell) -> bool:
        """Whether an earlier call recorded an untracked dependency of the cell's algorithm. If so, tell the user."""
        if cell.entry.code.is_ours:
            return False
        name = cell.entry.identity_hash
        if name not in self._earlier:
            self._earlier[name] = self._folder.recall(_key(cell))
        if reason := self._earlier[name]:
            self._note(untracked_remark(cell.entry.label, reason))
        return bool(reason)

    def keep(self, cell: Cell, reason: str) -> None:
        """Record an untracked dependency that a batch has reported.

        This is stored before the batch's replications, so that no later run can find them without it.
        """
        entry = cell.entry
        if entry.code.states_version or entry.parcel.untracked or self.was_untracked(cell):
            return
        if entry.identity_hash in self._kept:
            return
        self._kept.add(entry.identity_hash)
        self._folder.remember(_key(cell), reason)
        self._note(untracked_remark(entry.label, reason))
