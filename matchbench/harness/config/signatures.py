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
    """Convert a NumPy array to a list, and a NumPy scalar to a Python number."""
    return value.tolist() if hasattr(value, "tolist") else value


def axes(parameters: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each parameter in the grid. A list is an axis, and anything else is a single value."""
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
    """Wrap the list under each of these keys, so that it is one value and not an axis. A list of lists is an axis."""
    result = dict(given)
    for key in keys:
        value = _without_arrays(given.get(key))
        if isinstance(value, list | tuple):
            is_axis = bool(value) and isinstance(value[0], list | tuple)
            result[key] = value if is_axis else [value]
    return result


def with_series_whole(target: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Wrap the list of each `Series` parameter of the target, so that it is one value and not an axis."""
    parameters = signature(target) if inspect.isfunction(target) else {}
    return with_lists_whole(given, [key for key, one in parameters.items() if Series in _options(one.annotation)])


def _is_number(value: Any) -> bool:
    """Whether the value is a finite number. Booleans do not count."""
    return (
        isinstance(value, numbers.Real) and not isinstance(value, bool) and -1e300 < typing.cast(float, value) < 1e300
    )


def _converted(key: str, value: Any, annotation: Any) -> Any:
    """Convert the value to the first type of the annotation that fits it. An unrecognised type accepts any value."""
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
    """Raise a helpful error if a user's class annotates the key, but lacks @dataclass and so does not accept it."""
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
    """Validate the given arguments, and return all of them, with defaults filled in and numbers in their declared type.

    Error messages put `prefix` before each key, and may suggest the keys in `also_known` too.
    """
    parameters = signature(target)
    declared = {key: one for key, one in parameters.items() if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)}
    takes_any_key = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
    arguments = {key: value for key, value in given.items() if key not in declared}
    if arguments and not takes_any_key:
        unknown_key = next(iter(arguments))
        _refuse_if_only_annotated(target, unknown_key, prefix)
        raise unknown("key", prefix + unknown_key, [prefix + key for key in (*declared, *also_known)])
    for key, parameter in declared.items():
        if parameter.default is parameter.empty:
            require(given.get(key) is not None, f"{prefix}{key} must be set")
        if key in given:
            arguments[key] = _converted(prefix + key, given[key], parameter.annotation)
        else:
            arguments[key] = parameter.default
    return arguments
