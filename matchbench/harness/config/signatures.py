"""Check parameter values against a target's own signature, and expand lists into grid axes."""

import inspect
import itertools
import math
import numbers
import sys
import types
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Literal

from matchbench.algorithms.core.errors import InputError, require
from matchbench.harness.config.yaml_files import unknown

Series = typing.NewType("Series", list[float])
"""The annotation of a parameter whose one value is a list of numbers. A list of such lists is an axis."""
_WORDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "null"}


def _without_arrays(value: Any) -> Any:
    """A NumPy array as a list, and a NumPy number as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def axes(parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each parameter's values: a list is an axis, anything else one point."""
    result = {}
    for key, given in parameters.items():
        value = _without_arrays(given)
        result[key] = list(value) if isinstance(value, list | tuple | range) else [value]
        require(result[key], f"{key} is an empty list")
    return result


def grid_size(parameters: Mapping[str, Any]) -> int:
    return math.prod(map(len, axes(parameters).values()))


def points(parameters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    values = axes(parameters)
    return (dict(zip(values, point, strict=True)) for point in itertools.product(*values.values()))


@lru_cache(maxsize=256)
def signature(target: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    target = getattr(target, "py_func", target)
    try:
        return inspect.signature(target, eval_str=True).parameters
    except NameError:
        # An annotation names something that is imported only for type checkers. From 3.14 on it need not be quoted.
        if sys.version_info >= (3, 14):
            from annotationlib import Format

            return inspect.signature(target, annotation_format=Format.FORWARDREF).parameters
        return inspect.signature(target).parameters


def _options(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def with_lists_whole(given: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """The parameters, with the list of each of these keys as an axis of one point. A list of lists stays an axis."""
    result = dict(given)
    for key in keys:
        value = _without_arrays(given.get(key))
        if isinstance(value, list | tuple):
            is_axis = bool(value) and isinstance(value[0], list | tuple)
            result[key] = value if is_axis else [value]
    return result


def with_series_whole(target: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, with each `Series` as an axis of one point."""
    parameters = signature(target) if inspect.isfunction(target) else {}
    return with_lists_whole(given, [key for key, one in parameters.items() if Series in _options(one.annotation)])


def _is_number(value: Any) -> bool:
    """Whether it is a finite number. True and false are none."""
    return (
        isinstance(value, numbers.Real) and not isinstance(value, bool) and -1e300 < typing.cast(float, value) < 1e300
    )


def _converted(key: str, value: Any, annotation: Any) -> Any:
    """The value in the first type of the annotation that suits it. A type that we do not know takes anything."""
    expected: list[str] = []
    for option in _options(annotation):
        if typing.get_origin(option) is Literal:
            if value in typing.get_args(option):
                return value
            expected += map(str, typing.get_args(option))
        elif option is Series:
            if isinstance(value, list | tuple):
                return [_converted(f"each of {key}", item, int | float) for item in value]
            expected.append("a list of numbers")
        elif option not in _WORDS:
            return value
        elif option in (int, float):
            if _is_number(value) and (option is float or (value == int(value) and abs(value) < 2**62)):
                return option(value)
            expected.append(_WORDS[option])
        elif isinstance(value, option):
            return value
        else:
            expected.append(_WORDS[option])
    raise InputError(f"{key} must be {' or '.join(expected)}, not {value!r}")


def _refuse_if_only_annotated(target: Callable[..., Any], key: str, prefix: str) -> None:
    """A class that annotates a name makes it a parameter only if it is a dataclass itself."""
    for kind in getattr(target, "__mro__", ()):
        is_plain = "__dataclass_fields__" not in vars(kind) and not kind.__module__.startswith("matchbench.")
        if is_plain and key in inspect.get_annotations(kind):
            raise InputError(
                f"unknown key {prefix + key!r}; {kind.__name__} annotates {key}, but its __init__ does not take it. "
                "Put @dataclass above the class, after `from dataclasses import dataclass`"
            )


def checked(
    target: Callable[..., Any], given: Mapping[str, Any], prefix: str, also_known: tuple[str, ...] = ()
) -> dict[str, Any]:
    """All the target's arguments, with defaults filled in and numbers in their declared type.

    In a message, each key has the `prefix`, and those `also_known` are among the suggestions.
    """
    parameters = signature(target)
    declared = {key: one for key, one in parameters.items() if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)}
    takes_any_key = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
    arguments = {key: value for key, value in given.items() if key not in declared}
    if arguments and not takes_any_key:
        stranger = next(iter(arguments))
        _refuse_if_only_annotated(target, stranger, prefix)
        raise unknown("key", prefix + stranger, [prefix + key for key in (*declared, *also_known)])
    for key, parameter in declared.items():
        if parameter.default is parameter.empty:
            require(given.get(key) is not None, f"{prefix}{key} must be set")
        if key in given:
            arguments[key] = _converted(prefix + key, given[key], parameter.annotation)
        else:
            arguments[key] = parameter.default
    return arguments
