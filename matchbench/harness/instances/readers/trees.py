"""JSON, YAML and XML as trees, with bounds on their depth and on how far they can expand."""

import json
import re
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import yaml

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.limits import MAX_DEPTH, MAX_EXPANSION
from matchbench.harness.instances.readers.source import Source

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")
_SLACK = 100_000


def _too_deep(source: Source) -> str:
    return f"{source.path} is nested too deeply; the limit is {MAX_DEPTH} levels"


def _distinct(pairs: list[tuple[Any, Any]], source: Source) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: dict[Any, int] = {}
        repeated = next(key for index, (key, _) in enumerate(pairs) if seen.setdefault(key, index) != index)
        raise InputError(f"{source.path}: the key {repeated!r} appears twice in one object")
    return result


def parse_json(source: Source) -> Any:
    """One document, or a list of those on successive lines."""
    text = source.stream().read()
    brackets = np.frombuffer(_STRING.sub("", text).encode(), np.uint8) | 32
    brackets = brackets[(brackets == ord("{")) | (brackets == ord("}"))]
    require(np.cumsum(np.where(brackets == ord("{"), 1, -1)).max(initial=0) <= MAX_DEPTH, _too_deep(source))
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: _distinct(pairs, source))
    documents = list[Any]()
    space = re.compile(r"\s*")
    end = 0
    try:
        while (end := space.match(text, end).end()) < len(text) or not documents:  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, end)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{source.at(error.lineno)}: not valid JSON ({error.msg}, column {error.colno})") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{source.path} is not valid JSON: {error}") from None
    if re.search(r"(?i)\\ud[89a-f]", text):
        require(
            not _HALF_CHARACTER.search(json.dumps(documents, ensure_ascii=False)), f"{source.path} has half a character"
        )
    return documents[0] if len(documents) == 1 else documents


def _yaml_tree(source: Source) -> list[Any]:
    """Built from the parser's events, so every scalar stays the text that was typed and no tag can run anything."""
    stack: list[tuple[Any, list[Any], int]] = [(None, [], 0)]
    anchors, size = dict[str, tuple[Any, int]](), 0
    for event in yaml.parse(source.stream().read(), getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append((event, [], size))
            require(len(stack) <= MAX_DEPTH, _too_deep(source))
            continue
        if isinstance(event, yaml.AliasEvent):
            require(
                event.anchor in anchors, f"{source.path}: the alias {event.anchor!r} refers to nothing that is complete"
            )
            value, grown = anchors[str(event.anchor)]
            size += grown
            limit = f"{source.path}: its aliases expand it more than {MAX_EXPANSION} times"
            require(size <= MAX_EXPANSION * len(source.data) + _SLACK, limit)
        elif isinstance(event, yaml.ScalarEvent | yaml.CollectionEndEvent):
            if isinstance(event, yaml.ScalarEvent):
                opening, before, size = event, size, size + len(event.value)
                value = None if event.implicit[0] and event.value in ("", "~", "null") else event.value
            else:
                opening, value, before = stack.pop()
            if isinstance(event, yaml.MappingEndEvent):
                merged = [x for key, x in zip(value[::2], value[1::2], strict=True) if key == "<<"]
                value = _distinct(
                    [(str(k), x) for k, x in zip(value[::2], value[1::2], strict=True) if k != "<<"], source
                )
                for base in (base for x in merged for base in (x if isinstance(x, list) else [x])):
                    value = base | value if isinstance(base, dict) else value
            size += 1
            if opening.anchor:
                anchors[opening.anchor] = value, size - before
        else:
            continue
        stack[-1][1].append(value)
    return stack[0][1]


def parse_yaml(source: Source) -> Any:
    try:
        documents = _yaml_tree(source)
    except yaml.YAMLError as error:
        require("nesting depth" not in str(error), _too_deep(source))
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise InputError(f"{source.at(mark.line + 1) if mark else source.path}: not valid YAML ({problem})") from None
    require(len(documents) == 1, f"{source.path} holds {len(documents)} YAML documents, not one")
    return documents[0]


def parse_xml(source: Source) -> ElementTree.Element:
    """With tags free of namespaces. Entities may be short plain text, and nothing else."""
    declares = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)", source.data, re.IGNORECASE)
    text: Any = source.data if declares else source.stream().read().lstrip()
    parser, builder, depth, grown = expat.ParserCreate(), ElementTree.TreeBuilder(), 0, 0

    def entity(name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        nonlocal grown
        grown += len(value or "") * source.data.count(b"&")
        harmless = value is not None and "&" not in value and not is_parameter
        problem = f"the entity {name!r} refers to another file or entity, or expands too far, and is not read"
        require(
            harmless and grown <= MAX_EXPANSION * len(text) + _SLACK,
            f"{source.at(parser.CurrentLineNumber)}: {problem}",
        )

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        require(depth <= MAX_DEPTH, _too_deep(source))
        builder.start(tag.rpartition(":")[2], {k: v for k, v in attributes.items() if ":" not in k and k != "xmlns"})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.EntityDeclHandler, parser.CharacterDataHandler = entity, builder.data
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.buffer_text = parser.specified_attributes = True
    try:
        parser.Parse(text, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{source.at(getattr(error, 'lineno', 1))}: not valid XML ({error})") from None
    return builder.close()
