"""Custom statistics, called figures, that an algorithm records in each replication."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import TypingError

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.progress import set_temporarily
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine

_MAX_FIGURE = 1e100
"""The largest absolute value of a figure, so that squares of sums of figures stay finite."""
_UNDECLARED = "a figure was recorded whose name is not in the class's recorded_figures"
_plan_figures: ContextVar[dict[str, float] | None] = ContextVar("of_plan", default=None)


@cache
def code_of(name: str) -> int:
    """A hash of a figure's name, which stands for the name in compiled code."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=7).digest(), "little")


def check_figure(name: str, values: Array) -> None:
    if not (abs(values) <= _MAX_FIGURE).all():
        raise IllegalMove(f"the figure {name} is not a number between -{_MAX_FIGURE:g} and {_MAX_FIGURE:g}")


@contextmanager
def figures_of_plan(names: Sequence[str]) -> Iterator[dict[str, float]]:
    """Collect the figures that are recorded while one plan is made."""
    figures = dict.fromkeys(names, 0.0)
    with set_temporarily(_plan_figures, figures):
        yield figures


def _add_to_plan(name: str, value: float) -> None:
    figures = _plan_figures.get()
    if figures is None:
        # The plan is being made for its caller's own use, and not for a run.
        return
    if name not in figures:
        raise IllegalMove(_UNDECLARED)
    figures[name] += value


@routine
def _add_to_game(ledger: Any, code: int, value: float) -> None:
    state = ledger.state[0]
    if state.row < 0 or state.finished:
        raise IllegalMove("a figure was recorded outside a replication")
    for place in range(len(ledger.figure_codes)):
        if ledger.figure_codes[place] == code:
            ledger.figures[place, state.row] += value
            return
    raise IllegalMove(_UNDECLARED)


def record(game: Any, name: str, value: float = 1.0) -> None:
    """Add to a custom statistic, called a figure, which starts at 0 in each replication.

    The summary gives its mean in the column `name`, and the 95% interval in `name_low` and `name_high`.

    Parameters
    ----------
    game
        The `game` argument of `play`. In `plan`, pass its `rng`: the figure then holds for each replication of that
        plan. In a model of your own, pass the `rng` of its `play`.
    name
        One of the class's `recorded_figures`. In compiled code it must be a string literal, and not a variable.
    value
        What to add.

    Examples
    --------
    >>> class Mine(mb.CommitAlgorithm):
    ...     recorded_figures = ("misses",)
    ...
    ...     def play(self, game, instance):
    ...         if not mb.probe(game, 0):
    ...             mb.record(game, "misses")
    >>> mb.run("path", Mine, p_edge=0.2, replications=2000, engine="inline").misses.round(1).tolist()
    [0.8]
    """
    if isinstance(game, np.random.Generator):
        _add_to_plan(name, float(value))
    elif game.view.vertices and name in game.view.figures:
        game.view.figures[name][game.view.row] += float(value)
    else:
        _add_to_game(game.ledger, code_of(name), float(value))


@numba.extending.overload(record, prefer_literal=True)
def _record_compiled(game, name, value=1.0) -> Callable[..., None]:  # type: ignore[no-untyped-def]
    """`record` for compiled code. Numba needs identical signatures here and below, so neither has annotations."""
    if not isinstance(name, numba.types.StringLiteral):
        raise TypingError('in compiled code a figure\'s name must be written out, as in record(game, "misses")')
    code = code_of(name.literal_value)

    def add(game, name, value=1.0):  # type: ignore[no-untyped-def]
        _add_to_game(game.ledger, code, np.float64(value))

    return add
