"""The errors that callers are expected to handle."""


class InputError(ValueError):
    """A file, key or value that cannot be used. The message names the cause."""


class IllegalMove(Exception):
    """An algorithm broke a rule of its model, and the referee stopped it."""


class TooManyStates(InputError):
    """An exact solver reached the number of states that it was allowed."""


def require(condition: object, message: str) -> None:
    """Raise `InputError` with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


def at_least(algorithm: object, **minima: float) -> None:
    """Check the lower limits of those parameters that are set."""
    for name, minimum in minima.items():
        value = getattr(algorithm, name)
        require(value is None or value >= minimum, f"{name} must be at least {minimum}, not {value}")
