"""Lets an algorithm in plain Python make moves without calling compiled code, which costs microseconds a call.

A public move is a Python function. It reads and writes the game's own arrays through a `View`, so the game can also be
passed to compiled code at any moment. The function handles only the common, legal case. It delegates any other to the
compiled rule, which is the only place that raises errors. In compiled code, Numba replaces the function by that rule.

The moves repeat a few lines instead of calling each other, and first convert a NumPy integer to a Python one with
`index`. A call, or a comparison with a NumPy integer, would add 50% to a move's cost.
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

_MAX_LIST_LENGTH = 200_000
"""The longest array that is copied to a list. A list is faster to index, but takes more memory."""
GameClass = TypeVar("GameClass", bound=type)


def compiled_as(rule: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make compiled code call `rule` wherever it calls the decorated function."""

    def decorate(function: Function) -> Function:
        vars(function)["_numba_type_"] = numba.typeof(rule)
        return function

    return decorate


@cache
def _module_of(game_class: type) -> ModuleType:
    named_tuple = next(base for base in game_class.__mro__ if "_fields" in vars(base))
    return sys.modules[named_tuple.__module__]


def rules_of(game: Any) -> ModuleType:
    """The module that defines this game's class, and so its rules. In compiled code it is resolved at compile time."""
    game_class: type = type(game)
    return _module_of(game_class)


@overload(rules_of)
def _rules_of_compiled(game) -> Callable[..., ModuleType]:  # type: ignore[no-untyped-def]
    module = _module_of(game.instance_class)
    return lambda game: module


def bound(routine: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """Bind a compiled routine to its arguments. Calls then skip Numba's type dispatch, which is most of their cost."""
    return partial(compile_for(routine, *arguments), *arguments)


def for_reading(array: Array) -> Sequence[Any]:
    """A constant array as a list, which Python indexes fastest, or as a memoryview if it is long."""
    return array.tolist() if len(array) <= _MAX_LIST_LENGTH else array.data


class View:
    """Python's access to one batch's game. A model's subclass adds its arrays, and sets `advance`.

    `edges` and `vertices` are the graph's sizes during a replication, and 0 outside one. So one comparison checks both
    that a move's index is valid and that a replication is running. `row` is the replication's index in the batch.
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
        """Store the model's own arrays of the game."""
        raise NotImplementedError

    def edges_at(self, vertex: int) -> Sequence[int]:
        return self.row_edge[self.row_start[vertex] : self.row_start[vertex + 1]]

    def foreign_move_behind(self, error: Exception) -> str | None:
        """The name of another model's move, if one raised the error. A check in each move would slow them all."""
        for frame, _ in traceback.walk_tb(error.__traceback__):
            module = frame.f_globals.get("__name__", "")
            if module.startswith("matchbench.") and module.endswith(".moves") and module != type(self).__module__:
                return frame.f_code.co_name
        return None


class _Idle:
    edges = 0
    vertices = 0


def with_idle_view(game_class: GameClass) -> GameClass:
    """Give a game class a default view, which sends every move to the compiled rules.

    It serves a game that compiled code passes to Python, which has no view of its own.
    """
    game_class.view = _Idle  # type: ignore[attr-defined]
    return game_class
