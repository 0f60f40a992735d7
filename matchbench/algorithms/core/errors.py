"""The errors that callers are expected to handle, and helpers for their messages."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REPLICATION = "_matchbench_replication"


class InputError(ValueError):
    """A file, key or value that cannot be used. It is a `ValueError`, and its message names the cause.

    Examples
    --------
    >>> try:
    ...     mb.load_instance("path", p_edge=2)
    ... except mb.InputError as error:
    ...     print(error)
    instance.p_edge must be between 0 and 1, not 2.0
    """


class IllegalMove(Exception):
    """An algorithm broke a rule of its model, and the referee stopped it. That fails its cell.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     def play(self, game, instance):
    ...         try:
    ...             mb.probe(game, 99)
    ...         except mb.IllegalMove as error:
    ...             print(error)
    >>> _ = mb.run("path", Mine, replications=1, engine="inline")
    there is no edge with that number
    """


class TooManyStates(InputError):
    """An exact solver reached the number of states that it was allowed."""


@contextmanager
def blamed_on(replication: Callable[[], int]) -> Iterator[None]:
    """Tag any exception that the block raises with the number of the replication that is being played."""
    try:
        yield
    except BaseException as error:
        vars(error)[_REPLICATION] = replication()
        raise


def replication_of(error: BaseException) -> int | None:
    """The replication that `blamed_on` tagged the error with, if any."""
    return vars(error).get(_REPLICATION)


def require(condition: object, message: str) -> None:
    """Raise `InputError` with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def at_least(algorithm: object, **minima: float) -> None:
    """Check an algorithm's parameters against their minimum values. Those that are None are skipped."""
    for name, minimum in minima.items():
        value = getattr(algorithm, name)
        require(value is None or value >= minimum, f"{name} must be at least {minimum}, not {value}")


def counted(count: int, thing: str) -> str:
    """A count with its verb, such as "1 loop was" or "2 loops were"."""
    return f"1 {thing} was" if count == 1 else f"{count:,} {thing}s were"
