"""A cache of the descriptions of a run's generated graphs, so that it can resume without making finished ones again.

It only saves time: a file that is missing, damaged or of another version is ignored.
"""

import json
from typing import Any

from matchbench.algorithms.jit.sources import package_digest
from matchbench.harness.store.files import read_each, write_bytes
from matchbench.harness.store.parts import digest_of
from matchbench.harness.store.remote import Location
from matchbench.harness.terminal.console import counted

FOLDER = ".names"


class Names:
    """A store of plain data by key. `version` covers whatever the data depends on besides the package's source."""

    def __init__(self, version: str) -> None:
        self._prefix = digest_of(f"{package_digest()} {version}".encode())
        self._known: dict[str, Any] = {}
        self._new: dict[str, Any] = {}
        self._outdated: list[str] = []

    def read(self, folder: Location) -> None:
        files: list[Location] = [*(folder / FOLDER).glob("*-*.json")]
        current = [path for path in files if path.name.startswith(self._prefix)]
        self._outdated = [path.name for path in files if not path.name.startswith(self._prefix)]
        for path, data in zip(counted(current, "reading the cells' names"), read_each(current), strict=True):
            if data and path.stem.endswith(digest_of(data)):
                self._known |= json.loads(data)

    def take(self, key: str) -> Any:
        """What is stored under the key, or None. A run asks for each key once."""
        return self._known.pop(key, None)

    def add(self, key: str, value: Any) -> None:
        self._new[key] = value

    def write(self, folder: Location) -> None:
        while self._outdated:
            (folder / FOLDER / self._outdated.pop()).unlink(missing_ok=True)
        if self._new:
            data = json.dumps(self._new).encode()
            write_bytes(folder / FOLDER / f"{self._prefix}-{digest_of(data)}.json", data, is_durable=False)
            self._new = {}
