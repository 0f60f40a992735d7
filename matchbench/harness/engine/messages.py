"""Every message between the driver and its pool of Ray actors. Jobs, results and shared values travel as bytes."""

from dataclasses import dataclass

from matchbench.harness.engine.base import Lost, Terms

# From the driver to the pool. `Pool.serve` handles them.


@dataclass(frozen=True)
class Open:
    """A session begins, and wants workers on these terms."""

    terms: Terms


@dataclass(frozen=True)
class Put:
    """Keep a shared value, such as a large instance, for the jobs that name its key."""

    key: int
    data: bytes


@dataclass(frozen=True)
class Drop:
    """No job will need this shared value again."""

    key: int


@dataclass(frozen=True)
class Run:
    """Give a job to an idle worker, with the shared value of `key` if it has one."""

    number: int
    job: bytes
    key: int | None


@dataclass(frozen=True)
class Release:
    """This many idle workers are not needed. The pool ends them, and asks for no others until `Grow`."""

    workers: int


@dataclass(frozen=True)
class Grow:
    """There is work for more workers again."""


@dataclass(frozen=True)
class Close:
    """The session is over. The pool answers `Closed`, and waits for the next."""


@dataclass(frozen=True)
class Stop:
    """No other session will come."""


ToPool = Open | Put | Drop | Run | Release | Grow | Close | Stop


# From the pool to the driver. `RayEngine.collect` handles them.


@dataclass(frozen=True)
class Resized:
    """The number of workers that the pool has, or soon will have."""

    workers: int


@dataclass(frozen=True)
class Hosts:
    """The current number of workers on each host."""

    workers: dict[str, int]


@dataclass(frozen=True)
class Ready:
    """A new worker is idle."""


@dataclass(frozen=True)
class Done:
    """A job has ended, and its worker is idle again."""

    number: int
    result: bytes


@dataclass(frozen=True)
class Died:
    """A job's worker or node died. The checkpoint in `lost`, if there is one, is still pickled."""

    number: int
    lost: Lost


@dataclass(frozen=True)
class Notice:
    """Something that the user should be told, while the work goes on."""

    text: str


@dataclass(frozen=True)
class Fatal:
    """No more work can be done, for the reason given."""

    text: str


@dataclass(frozen=True)
class Closed:
    """The pool has released everything that belonged to the session."""


ToDriver = Resized | Hosts | Ready | Done | Died | Notice | Fatal | Closed
