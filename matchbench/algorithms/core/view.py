"""How plain Python makes its moves without calling compiled code, which costs microseconds each time.

A public move is a Python function. It reads and writes the game's own arrays through a `View`, so the game may also be
handed to compiled code at any moment. It handles only the usual, legal case, and leaves any other to the compiled rule,
which alone says what is wrong. Numba is told to take the function for that rule.

The moves repeat a few lines where they could call each other, and turn a NumPy integer into Python's by `index` first.
A call, or a comparison with a NumPy integer, would add half to a move's cost.
"""

import sys
import traceback
from collections.abc import Callable, Sequence
from functools import cache, partial
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.extending import overload

from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import Function, compile_for

_LONGEST_LIST = 200_000
GameClass = TypeVar("GameClass", bound=type)


def compiled_as(rule: Callable[..., Any]) -> Callable[[Function], Function]:
    """Have compiled code call the rule wherever it names the decorated function."""

    def decorate(function: Function) -> Function:
        vars(function)["_numba_type_"] = numba.typeof(rule)
        return function

    return decorate


@cache
def _module_of(game_class: type) -> ModuleType:
    named_tuple = next(base for base in game_class.__mro__ if "_fields" in vars(base))
    return sys.modules[named_tuple.__module__]


def rules_of(game: Any) -> ModuleType:
    """The module that defines this kind of game, and so its rules. Compiled code knows it as it compiles."""
    game_class: type = type(game)
    return _module_of(game_class)


@overload(rules_of)
def _rules_of_compiled(game) -> Callable[..., ModuleType]:  # type: ignore[no-untyped-def]
    module = _module_of(game.instance_class)
    return lambda game: module


def bound(routine: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call of a routine that need not work out the arguments' types again, which is most of what a call costs."""
    return partial(compile_for(routine, *arguments), *arguments)


def for_reading(array: Array) -> Sequence[Any]:
    """An array that never changes, in the form that Python reads fastest unless that takes much memory."""
    return array.tolist() if len(array) <= _LONGEST_LIST else array.data


class View:
    """One batch's game as Python sees it. A model's subclass adds its arrays, and sets `advance`.

    `edges` and `vertices` are how many there are during a replication, and 0 outside one. So one comparison checks both
    a move's number and its time. `row` is the replication, counted from the batch's first.
    """

    game_class: type
    """A subclass of the model's game, since a named tuple itself can have no attribute `view`."""
    advance: Callable[[], bool]

    def __init__(self, game: Any, toss: Callable[[], float], figure_names: Sequence[str]) -> None:
        self.edges = 0
        self.vertices = 0
        self.row = -1
        self.toss = toss
        self.alg = game.ledger.alg.data
        self.figures = {name: values.data for name, values in zip(figure_names, game.ledger.figures, strict=True)}
        self.u = for_reading(game.graph.u)
        self.v = for_reading(game.graph.v)
        self.weight = game.graph.weight.data
        self.row_start = game.rows.start.data
        self.row_edge = game.rows.edge.data
        self.look_at(game)

    def look_at(self, game: Any) -> None:
        raise NotImplementedError

    def edges_at(self, vertex: int) -> Sequence[int]:
        return self.row_edge[self.row_start[vertex] : self.row_start[vertex + 1]]

    def foreign_move_behind(self, error: Exception) -> str | None:
        """The name of another model's move, if the error arose in one. A check in each move would slow them all."""
        for frame, _ in traceback.walk_tb(error.__traceback__):
            module = frame.f_globals.get("__name__", "")
            if module.startswith("matchbench.") and module.endswith(".moves") and module != type(self).__module__:
                return frame.f_code.co_name
        return None


class _Idle:
    edges = 0
    vertices = 0


def with_idle_view(game_class: GameClass) -> GameClass:
    """A game that compiled code hands to Python has no view of its own. This one sends every move to the rules."""
    game_class.view = _Idle  # type: ignore[attr-defined]
    return game_class
