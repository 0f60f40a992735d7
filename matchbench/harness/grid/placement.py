"""Give each cell its place in a run folder, and say why stored results cannot be used, or were stored otherwise."""

import dataclasses
import secrets
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from matchbench.harness.grid.cells import Cell
from matchbench.harness.store.cell_record import CellRecord

_MOST_TRIED = 2000


def salted(cells: Sequence[Cell], had_doubt: Callable[[Cell], bool]) -> list[Cell]:
    """The cells, with new names for those whose code gave rise to a doubt when it last ran."""
    salt = secrets.token_hex(8)
    doubted = {cell.row for cell in cells if had_doubt(cell)}
    return [dataclasses.replace(cell, salt=salt) if cell.row in doubted else cell for cell in cells]


def doubt_remark(label: str, doubt: str) -> str:
    return (
        f"whether {label} has changed cannot be told ({doubt}), so it is always computed anew; "
        "a class that states a code_version is taken at its word"
    )


def placed(cells: Sequence[Cell], known: Mapping[str, CellRecord]) -> list[Cell]:
    """The cells, where those that equal another in all but name have become its twins, with rows of their own."""
    # A name belongs to the request that is stored under it, or else to the first that asks for it.
    owners = {}
    for cell in cells:
        if cell.id in known and known[cell.id].request == cell.record.request:
            owners[cell.id] = cell.record.request
    result = []
    for cell in cells:
        if cell.member:
            result.append(cell)
            continue
        twin = dataclasses.replace(cell, twin=True)
        was_twin = bool(known) and twin.id in known
        if was_twin or owners.setdefault(cell.id, cell.record.request) != cell.record.request:
            result.append(twin)
        else:
            result.append(cell)
    return result


def _change(cell: Cell, old: CellRecord) -> str:
    """In words, what has changed since a cell with the same request was stored."""
    new = cell.record
    if new.instance_hash != old.instance_hash:
        return f"the instance {new.instance} has changed"
    if new.code_version != old.code_version and cell.entry.code.is_ours:
        return "matchbench's code for them has changed"
    if new.code_version == old.code_version and new.block != old.block:
        return "compare repeats a rival's set-up more often in a short run than in a long one"
    if new.code_version == old.code_version and new.numpy != old.numpy:
        return f"they draw from NumPy, which was {old.numpy} and is {new.numpy}"
    return f"{new.algorithm} has changed, or a value, library or part of matchbench that it uses"


def _predecessor(record: CellRecord, earlier: Sequence[CellRecord]) -> CellRecord | None:
    """The latest of the earlier records that differs in no parameter. A release may have added some."""
    for old in reversed(earlier[-_MOST_TRIED:]):
        if all(record.parameters.get(key, value) == value for key, value in old.parameters.items()):
            return old
    return None


def remarks(cells: Sequence[Cell], known: Mapping[str, CellRecord]) -> list[str]:
    """What to tell the user before the cells run: their caveats, and why stored results are or are not used."""
    asked = {cell.id for cell in cells}
    earlier: dict[tuple[str, str, int], list[CellRecord]] = {}
    for name, record in known.items():
        if name not in asked and not record.current:
            earlier.setdefault((record.instance, record.algorithm, record.seed), []).append(record)
    said = []
    reasons: Counter[str] = Counter()
    for cell in cells:
        if not cell.leads_row:
            continue
        title = f"{cell.entry.label} on {cell.source.label}"
        if cell.record.caveat:
            said.append(f"{title}: {cell.record.caveat}")
        if cell.salt:
            continue
        stored = known.get(cell.id)
        if doubt := cell.entry.parcel.doubt:
            said.append(doubt_remark(cell.entry.label, doubt))
        elif stored is None:
            if old := _predecessor(cell.record, earlier.get((*cell.labels, cell.seed), [])):
                reasons[_change(cell, old)] += 1
        elif (stored.instance, stored.algorithm) != cell.labels:
            said.append(
                f"{title} is the stored {stored.algorithm} on {stored.instance} under another name, and takes over "
                "its results"
            )
    for reason, count in reasons.items():
        subject = "1 stored cell is" if count == 1 else f"{count:,} stored cells are"
        said.append(f"{subject} computed again: {reason}")
    return list(dict.fromkeys(said))
