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
    requests = {(cell.id, cell.record.request) for cell in cells}
    owners = {name: request for name, request in requests if name in known and known[name].request == request}
    result = []
    for cell in cells:
        if cell.member:
            result.append(cell)
            continue
        twin = dataclasses.replace(cell, twin=True)
        is_twin = (known and twin.id in known) or owners.setdefault(cell.id, cell.record.request) != cell.record.request
        result.append(twin if is_twin else cell)
    return result


def _change(cell: Cell, old: CellRecord) -> str:
    new = cell.record
    if new.instance_hash != old.instance_hash:
        return f"the instance {new.instance} has changed"
    if new.code_version != old.code_version and cell.entry.code.is_ours:
        return "matchbench's code for them has changed"
    if new.code_version == old.code_version and new.numpy != old.numpy:
        return f"they draw from NumPy, which was {old.numpy} and is {new.numpy}"
    return f"{new.algorithm} has changed, or a value, library or part of matchbench that it uses"


def remarks(cells: Sequence[Cell], known: Mapping[str, CellRecord]) -> list[str]:
    asked = {cell.id for cell in cells}
    earlier: dict[tuple[str, str, int], list[CellRecord]] = {}
    for record in (record for name, record in known.items() if name not in asked and not record.current):
        earlier.setdefault((record.instance, record.algorithm, record.seed), []).append(record)
    said, reasons = dict[str, None](), Counter[str]()
    for cell in cells:
        if not cell.leads_row:
            continue
        old = known.get(cell.id)
        if cell.record.caveat:
            said[f"{cell.entry.label} on {cell.source.label}: {cell.record.caveat}"] = None
        if cell.salt:
            continue
        if doubt := cell.entry.parcel.doubt:
            said[doubt_remark(cell.entry.label, doubt)] = None
        elif old and (old.instance, old.algorithm) != cell.labels:
            said[
                f"{cell.entry.label} on {cell.source.label} is the stored {old.algorithm} on {old.instance} "
                "under another name, and takes over its results"
            ] = None
        elif not old and (old := _predecessor(cell.record, earlier.get((*cell.labels, cell.seed), [])[-_MOST_TRIED:])):
            reasons[_change(cell, old)] += 1
    again = (
        f"{count:,} stored cell{'s are' if count > 1 else ' is'} computed again: {why}"
        for why, count in reasons.items()
    )
    return [*said, *again]


def _predecessor(record: CellRecord, earlier: Sequence[CellRecord]) -> CellRecord | None:
    """The latest that differs in no parameter. A release may have added some."""
    agreeing = (
        old for old in reversed(earlier) if all(record.parameters.get(k, v) == v for k, v in old.parameters.items())
    )
    return next(agreeing, None)
