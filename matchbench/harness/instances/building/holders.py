"""Keep instances between uses, in memory or on disk, so that a grid's memory does not grow with its instances."""

import pickle
import tempfile
import weakref
from collections import deque
from dataclasses import dataclass
from typing import IO, Any, NamedTuple, Protocol

import cloudpickle

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance

MAX_IN_MEMORY = 2_000_000
"""A shelf keeps instances in memory until their vertices and edges total this. Later ones go to a temporary file."""
_CACHED_INSTANCES = 2
"""This many of the instances that were last written or loaded stay in memory too, to save loading them again."""


class Holder(Protocol):
    """A handle on an instance. It gives the hash, size and notes without loading the instance."""

    @property
    def digest(self) -> str: ...

    @property
    def size(self) -> int:
        """The number of vertices plus the number of edges."""

    @property
    def notes(self) -> tuple[str, ...]: ...

    def get(self) -> Instance: ...


class InMemory(NamedTuple):
    instance: Instance

    @property
    def digest(self) -> str:
        return self.instance.digest

    @property
    def size(self) -> int:
        return self.instance.n + self.instance.m

    @property
    def notes(self) -> tuple[str, ...]:
        return self.instance.notes

    def get(self) -> Instance:
        return self.instance


@dataclass(frozen=True, eq=False)
class _OnDisk:
    shelf: "Shelf"
    offset: int
    digest: str
    size: int
    notes: tuple[str, ...]

    def get(self) -> Instance:
        return self.shelf.load(self.offset)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot read the file, so it is sent the instance."""
        return InMemory, (self.get(),)


class Shelf:
    """Keeps the first instances in memory, and the others in a temporary file."""

    def __init__(self) -> None:
        self._in_memory = 0
        self._file: IO[bytes] | None = None
        self._latest: deque[tuple[int, Instance]] = deque(maxlen=_CACHED_INSTANCES)

    def _append(self, data: bytes) -> int:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, 2)
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            place = tempfile.gettempdir()
            raise InputError(f"cannot keep the instances in {place}: {error.strerror}; TMPDIR names a folder") from None
        return offset

    def put(self, instance: Instance) -> Holder:
        held = InMemory(instance)
        if self._in_memory < MAX_IN_MEMORY:
            self._in_memory += held.size
            return held
        try:
            data = cloudpickle.dumps(instance)
        except Exception:
            # The labels of a user's graph can be any objects, even ones that cannot be pickled.
            return held
        offset = self._append(data)
        self._latest.append((offset, instance))
        return _OnDisk(self, offset, held.digest, held.size, held.notes)

    def load(self, offset: int) -> Instance:
        for known, instance in self._latest:
            if known == offset:
                return instance
        assert self._file is not None
        self._file.seek(offset)
        self._latest.append((offset, pickle.load(self._file)))
        return self._latest[-1][1]
