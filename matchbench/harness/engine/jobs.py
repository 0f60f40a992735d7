"""How a worker runs a job and tells of its failure, and the job that is a single call."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple

from matchbench.algorithms.core.errors import InputError, replication_of
from matchbench.algorithms.core.progress import TimeLimit, described, read_by
from matchbench.harness.engine.base import Unavailable
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.plugins.faults import explain, users_traceback
from matchbench.harness.plugins.parcels import Parcel

FAILURES = (Exception, SystemExit, TimeLimit)
"""What ends a piece of an algorithm's work, but not the job."""


class Failure(NamedTuple):
    """`message` is one line. An algorithm's own failure has a `traceback`, and a `replication` that repeats it.

    A call that went on after its failure has a `partial` result.
    """

    message: str
    traceback: str | None = None
    replication: int | None = None
    partial: Any = None

    @property
    def frames(self) -> tuple[str, ...]:
        """The lines of its traceback that name places. Failures with the same ones are the same fault."""
        return tuple(line for line in (self.traceback or "").splitlines() if line.startswith('  File "'))


def failure_of(error: BaseException) -> Failure:
    return Failure(str(error) if isinstance(error, InputError | TimeLimit) else explain(error))


def failure_in_play(error: BaseException, first: int, count: int) -> Failure:
    """The failure of an algorithm that was to play so many replications from `first` on."""
    message = failure_of(error).message
    replication = replication_of(error)
    if replication is None and count == 1:
        replication = first
    if replication is not None:
        message += f", in replication {replication}"
    return Failure(message, users_traceback(error), replication)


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
    """Run a job that comes with its time limit for an optimum. `remark` takes a line to the driver."""
    Fetched.fetch = fetch
    Call.leave = checkpoint
    job, optimum_limit = pickle.loads(packed)
    with read_by(remark, optimum_limit):
        return pickle.dumps(job(host))


class Doubted(NamedTuple):
    """A call's result that must not be stored, since its code may change unseen."""

    result: Any
    doubt: str


class Task(NamedTuple):
    """What a call is `doing`, and what would shorten it.

    An algorithm's time limit holds for the `whole` of it, or for the `parts` that it times itself, by its keyword
    `watchdog`. Such a call also gets `checkpoint`: None, or a function that takes the partial result for the case that
    its process dies. An `optimum` has its own limit. Unless its result `is_stored`, the call is made every time.
    """

    doing: str = "computing"
    advice: str | None = None
    timed: Literal["whole", "parts", "optimum"] = "whole"
    is_stored: bool = True


@dataclass
class Call:
    """A function whose result is plain data. `key` names it in the run folder.

    If it has a `parcel`, what that holds is the function's last argument.
    """

    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    parcel: Parcel | None = None
    time_limit: float | None = None
    isolated: bool = False
    task: Task = field(default_factory=Task)
    is_at_risk: bool = False
    leave: ClassVar[Callable[[bytes], None]]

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
            return Doubted(result, opened.doubt) if opened.doubt else result
        except FAILURES as error:
            return failure_of(error)
