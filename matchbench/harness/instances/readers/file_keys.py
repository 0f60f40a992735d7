"""The keys that say how to read a file.

`FileKeys` is their one declaration. The readers' options, the check of a config and the Python calls' keywords all
come from it. conf/instance/file.yaml describes each key to users.
"""

import typing
from inspect import Parameter
from os import PathLike
from typing import Literal, TypedDict

Column = str | int | None
"""A column's name, or its number from 1. In a graph, an attribute's name."""


class FileKeys(TypedDict, total=False):
    """A key that is absent or None is inferred from the file."""

    vertices: str | PathLike[str] | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    sheet: str | int | None
    format: str | None
    part: str | int | None
    header: bool | None
    delimiter: str | None
    comments: bool | None
    ids: Literal["text", "numbers"] | None
    source_column: Column
    target_column: Column
    p_column: Column
    weight_column: Column
    transpose: bool | None
    zeros: bool | None
    donor_column: Column
    vertex_column: Column
    arrival_column: Column
    departure_column: Column
    vertices_sheet: str | int | None
    date_format: str | None


FILE_KEYS = tuple(FileKeys.__annotations__)


def file_parameters() -> list[Parameter]:
    """The keys as parameters of a signature. A Python call turns a path into text before they are checked."""
    parameters = []
    for name, annotation in FileKeys.__annotations__.items():
        checked_as = str | None if PathLike[str] in typing.get_args(annotation) else annotation
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=checked_as))
    return parameters
