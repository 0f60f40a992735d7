"""Remember that a user's code did something as it ran that its version does not cover."""

from collections.abc import Callable

from matchbench.harness.grid.cells import Cell, content_hash
from matchbench.harness.grid.placement import doubt_remark
from matchbench.harness.store.folder import RunFolder


def _key(cell: Cell) -> str:
    return content_hash("doubt", cell.entry.identity)


class Doubts:
    """Those of one call of `replicate`. Only a doubt from before that call changes a cell's name."""

    def __init__(self, folder: RunFolder, note: Callable[[str], None]) -> None:
        self._folder = folder
        self._note = note
        self._earlier: dict[str, str | None] = {}
        self._kept: set[str] = set()

    def had_doubt(self, cell: Cell) -> bool:
        if cell.entry.code.is_ours:
            return False
        name = cell.entry.identity_hash
        if name not in self._earlier:
            self._earlier[name] = self._folder.recall(_key(cell))
        if doubt := self._earlier[name]:
            self._note(doubt_remark(cell.entry.label, doubt))
        return bool(doubt)

    def keep(self, cell: Cell, doubt: str) -> None:
        """Store a batch's doubt before its replications, so that no later run can find those without it."""
        entry = cell.entry
        if entry.code.states_version or entry.parcel.doubt or self.had_doubt(cell) or entry.identity_hash in self._kept:
            return
        self._kept.add(entry.identity_hash)
        self._folder.remember(_key(cell), doubt)
        self._note(doubt_remark(entry.label, doubt))
