"""How a worker runs a job and reports its failure, and the job that is a single function call."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple

from matchbench.algorithms.core.errors import InputError, replication_of
from matchbench.algorithms.core.progress import TimeLimit, described, report_status_to
from matchbench.harness.engine.base import Unavailable
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.plugins.faults import explain, users_traceback
from matchbench.harness.plugins.parcels import Parcel

FAILURES = (Exception, SystemExit, TimeLimit)
"""The exceptions that fail one piece of an algorithm's work without ending the whole job."""


class Failure(NamedTuple):
    """Why a cell or a call failed."""

    message: str
    """The reason, in one line."""
    traceback: str | None = None
    """The traceback, if the algorithm itself failed."""
    replication: int | None = None
    """The number of a replication that reproduces the algorithm's failure, if one is known."""
    partial: Any = None
    """The partial result of a call that went on after its failure, or that saved a checkpoint before it died."""

    @property
    def frames(self) -> tuple[str, ...]:
        """The traceback's lines that give a file and a line. Failures with equal frames count as one fault."""
        return tuple(line for line in (self.traceback or "").splitlines() if line.startswith('  File "'))


def failure_of(error: BaseException) -> Failure:
    return Failure(str(error) if isinstance(error, InputError | TimeLimit) else explain(error))


def failure_in_play(error: BaseException, first: int, count: int) -> Failure:
    """The failure of an algorithm that was to play `count` replications, starting at `first`."""
    message = failure_of(error).message
    replication = replication_of(error)
    if replication is None and count == 1:
        replication = first
    if replication is not None:
        message += f", in replication {replication}"
    return Failure(message, users_traceback(error), replication)


def failure_in_listing(error: BaseException) -> Failure:
    """The failure of an algorithm that was playing listed outcomes, which have no number to replay."""
    return Failure(failure_of(error).message, users_traceback(error))


@dataclass
class Fetched:
    """A `Shared` value in Ray's object store. A worker runs one job at a time; `run_packed` sets how to fetch it."""

    key: int
    fetch: ClassVar[Callable[[], bytes]]

    def get(self) -> Any:
        try:
            data = Fetched.fetch()
        except Exception as error:
            raise Unavailable(type(error).__name__) from None
        return pickle.loads(data)


def run_packed(
    packed: bytes,
    host: str,
    fetch: Callable[[], bytes],
    remark: Callable[[str], None],
    checkpoint: Callable[[bytes], None],
) -> bytes:
    """Run a job that is pickled together with the time limit for an optimum, and return its pickled result.

    `remark` sends a line of text to the driver.
    """
    Fetched.fetch = fetch
    Call.leave = checkpoint
    job, optimum_limit = pickle.loads(packed)
    with report_status_to(remark, optimum_limit):
        return pickle.dumps(job(host))


class UntrackedResult(NamedTuple):
    """A call's result that must not be stored, since its code has a dependency whose changes cannot be detected."""

    result: Any
    reason: str


class Task(NamedTuple):
    """How a call is described to the user, timed and stored."""

    doing: str = "computing"
    """What the call does, as a phrase for messages."""
    advice: str | None = None
    """What would make it faster."""
    timed: Literal["whole", "parts", "optimum"] = "whole"
    """Which time limit applies.

    With "whole", the algorithm's time limit applies to the whole call. With "optimum", the limit for an optimum does.
    With "parts", the function times its own parts with its keyword argument `watchdog`. It then also gets `checkpoint`:
    None, or a function that saves a partial result in case the process dies.
    """
    is_stored: bool = True
    """Whether the result is stored in the run folder. If not, the call is made every time."""


@dataclass
class Call:
    """A job that calls one function, whose result is plain data."""

    key: str
    """The name of the result in the run folder."""
    function: Callable[..., Any]
    """The function to call."""
    arguments: tuple[Any, ...]
    """Its positional arguments."""
    parcel: Parcel | None = None
    """If given, the object in it is passed as a last argument."""
    time_limit: float | None = None
    """The algorithm's timeout in seconds. `task` says what it applies to."""
    isolated: bool = False
    """Whether the call runs outside the driver, so that a timeout may end its process."""
    task: Task = field(default_factory=Task)
    """How the call is described, timed and stored."""
    is_at_risk: bool = False
    """Whether this could be the last attempt, so that the call should save checkpoints."""
    leave: ClassVar[Callable[[bytes], None]]
    """Saves a checkpoint where the pool can find it. `run_packed` sets it on the worker."""

    def __call__(self, host: str) -> Any:
        doing, advice, timed, _ = self.task
        function = self.function
        if timed == "parts":
            checkpoint = (lambda value: Call.leave(pickle.dumps(value))) if self.is_at_risk else None
            function = partial(
                function, watchdog=partial(Watchdog, self.time_limit, self.isolated), checkpoint=checkpoint
            )
        watchdog = Watchdog(self.time_limit if timed == "whole" else None, self.isolated)
        try:
            with described(doing, advice, is_optimum=timed == "optimum"), watchdog:
                if self.parcel is None:
                    return function(*self.arguments)
                opened = self.parcel.open()
                with opened.active():
                    result = function(*self.arguments, opened.value)
            return UntrackedResult(result, opened.untracked) if opened.untracked else result
        except FAILURES as error:
            return failure_of(error)
