"""What the driver needs from an engine."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

Job = Callable[[str], Any]
"""A function that runs on a worker, with the worker's host name as its argument. It must not raise."""
POLL_SECONDS = 0.2
"""How long `Engine.collect` waits for a result by default."""


class EngineError(Exception):
    """No work can be done. The message says why."""


class Unavailable(Exception):
    """A shared value cannot be fetched at the moment. This is not a failure of the cell that needs it."""


class Lost(NamedTuple):
    """Returned instead of a job's result when its worker died, or a shared value did not reach the worker."""

    reason: str
    seconds: float
    """How long the job had been out when its worker died."""
    died: bool = True
    """Whether the worker or its node died. If not, a shared value could not be fetched."""
    began: bool = True
    """False if the worker was already dead when it got the job. That does not count as an attempt."""
    checkpoint: Any = None
    """The partial result that the job saved before it was lost, if any."""


class ProcessContext(NamedTuple):
    """The driver's working directory, `sys.path` and environment variables."""

    folder: str
    path: list[str]
    environment: dict[str, str]
    unset: list[str]
    """The variables that the driver once had and has since removed."""


class Terms(NamedTuple):
    """What the driver requests from a pool of actors."""

    workers: int | None
    """The number of workers, or None for one on each core of the cluster."""
    wait: float
    """The seconds to wait for a worker before giving up."""
    versions: dict[str, str]
    """The versions of code and libraries that every worker must have."""
    context: ProcessContext | None
    """The process context that the workers adopt. It is set only for a private Ray."""


class Shared(Protocol):
    """A large value that jobs refer to, and that travels to each node once."""

    def get(self) -> Any: ...


class Held(NamedTuple):
    """A `Shared` value that is simply part of each job."""

    value: Any

    def get(self) -> Any:
        return self.value


class Engine(Protocol):
    isolated: bool
    """Whether jobs run in other processes, so that the driver survives a worker's death."""

    def size(self) -> int:
        """How many workers there are or soon will be."""

    def workers(self) -> dict[str, int]:
        """The current number of workers on each host."""

    def has_room(self) -> bool:
        """Whether a worker is idle."""

    def share(self, value: Any) -> Shared: ...

    def submit(self, ticket: Any, job: Job) -> None: ...

    def collect(self, seconds: float = POLL_SECONDS) -> list[tuple[Any, Any]]:
        """Wait up to `seconds`, and return the ticket and result of each job that has ended."""
