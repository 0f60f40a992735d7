"""Hashes of what a whole run consists of. They identify the shards of one run, and let `merge` say what differs."""

import hashlib
from collections import defaultdict
from typing import Any

from matchbench.harness.grid.cells import Cell, content_hash
from matchbench.harness.grid.requests import Group
from matchbench.harness.instances.building.recipes import generators_version


class Outline:
    """The hash of a run, and a hash for each aspect of it.

    Every shard must add the same things in the same order, whether or not they are in its own share.
    """

    def __init__(self) -> None:
        self._whole = hashlib.sha256()
        self._parts: defaultdict[str, Any] = defaultdict(hashlib.sha256)

    def _add(self, name: str, value: Any) -> None:
        data = content_hash(name, value).encode()
        self._parts[name].update(data)
        self._whole.update(data)

    def add_requests(self, group: Group) -> None:
        for request in group.requests:
            self._add("seed", request.seed)
            self._add("replications or precision", (request.replications, request.precision))
            for entry in request.entries:
                # A built-in algorithm may hold a user's function, whose `repr` has an address. So its columns
                # are hashed here, and `add_cell` covers what the function does.
                version = (entry.code.version, entry.columns) if entry.code.is_ours else entry.identity
                self._add(f"the code or the keys of {entry.label}", version)

    def add_generated(self, group: Group) -> None:
        """Add a group of generated graphs. They are not made yet, so their parameters are hashed instead."""
        self._add("the version of matchbench, NumPy or NetworkX", generators_version())
        for key, value in group.instances.given.items():
            self._add(f"instance.{key} of {group.instances.label}", repr(value))

    def add_cell(self, cell: Cell) -> None:
        """Add a cell whose graph has been built or read."""
        self._add(f"the graphs of {cell.source.label}", cell.source.holder.digest)
        self._whole.update(cell.content_name.encode())

    @property
    def digest(self) -> str:
        return self._whole.hexdigest()[:16]

    @property
    def parts(self) -> dict[str, str]:
        """The hash of each aspect of the run, keyed by the phrase that a message uses for it."""
        return {name: part.hexdigest()[:16] for name, part in self._parts.items()}
