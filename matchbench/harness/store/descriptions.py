"""The cells' descriptions. They are read in any format, and from whatever is left if `cells.json` is damaged."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from matchbench.algorithms.core.risk import Stake
from matchbench.harness.store.cell_record import CellRecord
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.files import read_json
from matchbench.harness.store.parts import Stored
from matchbench.harness.store.remote import Location
from matchbench.harness.store.tables import read_parquet

FILE = "cells.json"
COPY = ".cells-copy.json"
ADDED = ".cells-added"
"""The folder for descriptions that a run has not yet merged into `cells.json`."""
_BUILT_INS_OF_FORMAT_1 = [
    "beating_half",
    "edcs",
    "fractional",
    "greedy_commit",
    "matching_cover",
    "random_k",
    "random_vertex",
    "ranking",
    "sampling",
    "split_matching",
    "two_stage",
]
_SALVAGE_DEFAULTS = {
    "model": "unknown",
    "instance": "unknown",
    "vertices": 0,
    "edges": 0,
    "seed": 0,
    "instance_hash": "unknown",
    "code_version": "unknown",
}
"""The fields that are salvaged from the summary, besides `algorithm`, with their values if that is lost too."""


def _upgraded(data: dict[str, Any]) -> dict[str, Any]:
    """Convert a description of format 1 to the current format, and return any other unchanged.

    Format 1 stores only the largest weight, `step`. Each replication of a block may be worth that much.
    """
    if "step" not in data:
        return data
    kept = {key: value for key, value in data.items() if key != "step"}
    erratic = not data["deterministic"] and data["algorithm"] not in _BUILT_INS_OF_FORMAT_1
    return kept | {"stakes": [[data["step"] * data["block"]]], "erratic": erratic}


def as_text(cells: Mapping[str, CellRecord]) -> bytes:
    return json.dumps({name: vars(cell) for name, cell in cells.items()}).encode()


def read_descriptions(path: Location) -> dict[str, CellRecord] | None:
    """The descriptions in a file, by cell name, or None if the file is missing or damaged."""
    try:
        return {name: CellRecord.from_json(_upgraded(data)) for name, data in read_json(path).items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def salvaged(folder: Location, orphans: Mapping[str, Stored]) -> dict[str, CellRecord]:
    """Rebuild descriptions for cells that have only replications: from the last summary, or from their names alone.

    The edges' weights are lost, so an unseen event is assumed to be worth as much as a whole block.
    """
    rows = {}
    records = {}
    with suppress(StorageError):
        rows = {row.get("cell"): row for row in read_parquet(folder / "summary.parquet")}
    for name, stored in orphans.items():
        tally = stored.tally
        row = rows.get(name, {})
        defaults = _SALVAGE_DEFAULTS | {"algorithm": f"cell {name}"}
        names = {key: row.get(key, default) for key, default in defaults.items()}
        parameters = {key: value for key, value in row.items() if "." in key and value is not None}
        lump = tally.block * math.sqrt(tally.sums["opt_squared"] / tally.count)
        records[name] = CellRecord(**names, parameters=parameters, block=tally.block, stakes=(Stake(lump),))
        if row.get("repeatable") is False:
            records[name].unrepeatable = "its cause is no longer known"
    return records
