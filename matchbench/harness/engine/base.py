"""What the driver needs from an engine."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

Job = Callable[[str], Any]
"""A function that runs on a worker, and is told the worker's host name. It must not raise."""
POLL_SECONDS = 0.2


class EngineError(Exception):
    """No work can be done. The message says why."""


class Unavailable(Exception):
    """A shared value cannot be had just now. That is no fault of the cell that needs it."""


class Lost(NamedTuple):
    """In place of a result: the worker or its node `died`, or else a shared value did not reach it.

    A job that was given to a worker which was dead already never `began`, and that is no attempt. One that began may
    have left a `checkpoint`.
    """

    reason: str
    seconds: float
    died: bool = True
    began: bool = True
    checkpoint: Any = None


class Surroundings(NamedTuple):
    """The driver's folder, `sys.path` and environment. `unset` are the variables that it had once, and has no more."""

    folder: str
    path: list[str]
    environment: dict[str, str]
    unset: list[str]


class Terms(NamedTuple):
    """What a pool of actors is asked for. Each must have `versions`. A private Ray's take `surroundings`."""

    workers: int | None
    wait: float
    versions: dict[str, str]
    surroundings: Surroundings | None


class Shared(Protocol):
    """A large value that jobs refer to, and that travels to each node once."""

    def get(self) -> Any: ...


class Held(NamedTuple):
    """A `Shared` value that is simply part of each job."""

    value: Any

    def get(self) -> Any:
        return self.value


class Engine(Protocol):
    @property
    def isolated(self) -> bool:
        """Whether a worker's death spares the driver."""

    def size(self) -> int:
        """How many workers there are or soon will be."""

    def workers(self) -> dict[str, int]:
        """How many there are now on each host."""

    def has_room(self) -> bool:
        """Whether a worker is idle."""

    def share(self, value: Any) -> Shared: ...

    def submit(self, ticket: Any, job: Job) -> None: ...

    def collect(self, seconds: float = POLL_SECONDS) -> list[tuple[Any, Any]]:
        """Wait up to so long, and return the ticket and result of each job that has ended."""
