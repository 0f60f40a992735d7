"""Parse JSON, YAML and XML, with limits on the depth of nesting and on the expansion of aliases and entities."""

import json
import re
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import yaml

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.limits import MAX_DEPTH, MAX_EXPANSION
from matchbench.harness.instances.readers.source import Source

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_SURROGATE = re.compile("[\ud800-\udfff]")
_EXPANSION_ALLOWANCE = 100_000
"""Characters of expansion that are allowed beyond `MAX_EXPANSION` times the file's size, for small files' sake."""


def _too_deep(source: Source) -> str:
    return f"{source.path} is nested too deeply; the limit is {MAX_DEPTH} levels"


def _distinct(pairs: list[tuple[Any, Any]], source: Source) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        seen: dict[Any, int] = {}
        repeated = next(key for index, (key, _) in enumerate(pairs) if seen.setdefault(key, index) != index)
        raise InputError(f"{source.path}: the key {repeated!r} appears twice in one object")
    return result


def _json_depth(text: str) -> int:
    """How deeply the brackets outside strings are nested."""
    characters = np.frombuffer(_STRING.sub("", text).encode(), np.uint8)
    # Setting this bit turns square brackets into braces.
    folded = characters | 32
    braces = folded[(folded == ord("{")) | (folded == ord("}"))]
    depths = np.cumsum(np.where(braces == ord("{"), 1, -1))
    return int(depths.max(initial=0))


def parse_json(source: Source) -> Any:
    """The document, or a list of documents if the file has several (JSON Lines)."""
    text = source.stream().read()
    require(_json_depth(text) <= MAX_DEPTH, _too_deep(source))
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: _distinct(pairs, source))
    documents: list[Any] = []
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
        require(not _SURROGATE.search(json.dumps(documents, ensure_ascii=False)), f"{source.path} has half a character")
    return documents[0] if len(documents) == 1 else documents


class _OpenCollection(NamedTuple):
    """A YAML list or mapping that is being read. A mapping's `items` are keys and values in turn."""

    anchor: str | None
    items: list[Any]
    size_before: int


def _yaml_mapping(items: list[Any], source: Source) -> dict[str, Any]:
    """A mapping from alternating keys and values. The key << merges in other mappings, but its own keys win."""
    pairs = list(zip(items[::2], items[1::2], strict=True))
    mapping = _distinct([(str(key), value) for key, value in pairs if key != "<<"], source)
    merged = [value for key, value in pairs if key == "<<"]
    for value in merged:
        bases = value if isinstance(value, list) else [value]
        for base in bases:
            if isinstance(base, dict):
                mapping = base | mapping
    return mapping


def _yaml_tree(source: Source) -> list[Any]:
    """Build the documents from the parser's events, so that every scalar stays text and no tag can run code."""
    stack = [_OpenCollection(None, [], 0)]
    # `size` counts what has been read so far, with aliases expanded. `anchors` has each anchor's value and its size.
    size = 0
    anchors: dict[str | None, tuple[Any, int]] = {}

    def complete(value: Any, anchor: str | None, value_size: int) -> None:
        if anchor:
            anchors[anchor] = (value, value_size)
        stack[-1].items.append(value)

    for event in yaml.parse(source.stream().read(), getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_OpenCollection(event.anchor, [], size))
            require(len(stack) <= MAX_DEPTH, _too_deep(source))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, items, size_before = stack.pop()
            size += 1
            is_mapping = isinstance(event, yaml.MappingEndEvent)
            complete(_yaml_mapping(items, source) if is_mapping else items, anchor, size - size_before)
        elif isinstance(event, yaml.ScalarEvent):
            size += len(event.value) + 1
            is_null = event.implicit[0] and event.value in ("", "~", "null")
            complete(None if is_null else event.value, event.anchor, len(event.value) + 1)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{source.path}: the alias {event.anchor!r} refers to nothing that is complete")
            value, value_size = anchors[event.anchor]
            size += value_size
            if size > MAX_EXPANSION * len(source.data) + _EXPANSION_ALLOWANCE:
                raise InputError(f"{source.path}: its aliases expand it more than {MAX_EXPANSION} times")
            stack[-1].items.append(value)
    return stack[0].items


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
    """Parse XML, and strip the namespaces from its tags. The only entities allowed are short plain text."""
    declares = re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)", source.data, re.IGNORECASE)
    text: Any = source.data if declares else source.stream().read().lstrip()
    parser = expat.ParserCreate()
    builder = ElementTree.TreeBuilder()
    depth = 0
    grown = 0

    def entity(name: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        nonlocal grown
        grown += len(value or "") * source.data.count(b"&")
        harmless = value is not None and "&" not in value and not is_parameter
        problem = f"the entity {name!r} refers to another file or entity, or expands too far, and is not read"
        require(
            harmless and grown <= MAX_EXPANSION * len(text) + _EXPANSION_ALLOWANCE,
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

    parser.EntityDeclHandler = entity
    parser.CharacterDataHandler = builder.data
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.buffer_text = parser.specified_attributes = True
    try:
        parser.Parse(text, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{source.at(getattr(error, 'lineno', 1))}: not valid XML ({error})") from None
    return builder.close()
