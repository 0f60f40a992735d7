"""The text formats of NetworkX and igraph: lists with attributes, adjacency lists, LGL, GML and graph6."""

import ast
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.limits import MAX_DEPTH, check_size
from matchbench.harness.instances.readers.graphs.networks import Links, from_attributes, from_networkx
from matchbench.harness.instances.readers.source import Source

WITH_ATTRIBUTES = re.compile(r"[^{]*[^{\s,;][\s,;]+\{.*\}")
_LABEL = re.compile(r"\([^()]*\)|\S+")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_MAX_GRAPH6_N = 1_000_000
"""NetworkX makes a node for every declared vertex, and a few bytes of sparse6 can declare very many."""


@contextmanager
def library_errors(source: Source, kind: str) -> Iterator[None]:
    """Report any exception from another library's parser as an error in the file, and silence its warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{source.path} is nested too deeply; the limit is {MAX_DEPTH} levels") from None
    except Exception as error:
        raise InputError(f"{source.path} is not valid {kind}: {str(error)[:200] or type(error).__name__}") from None


def chosen_graph(source: Source, count: int) -> int:
    """The index, from 0, of the graph to read in a file that has `count` of them."""
    require(count, f"{source.path} holds no graph")
    part = source.keys.get("part")
    if count == 1 and not isinstance(part, int):
        part = 1
    if not isinstance(part, int) or not 1 <= part <= count:
        raise InputError(f"{source.path} holds {count} graphs; set instance.part to a number from 1 to {count}")
    source.unused("graphs", (number for number in range(1, count + 1) if number != part))
    return part - 1


def _from_links(source: Source, links: Links, names: Any = ()) -> Instance:
    nodes = dict.fromkeys([*names, *(link[0] for link in links), *(link[1] for link in links)])
    require(nodes, f"{source.path} lists no edges")
    return from_attributes(source, [(name, {}) for name in nodes], links)


def read_with_attributes(source: Source) -> Instance:
    """Lines such as `a b {'weight': 3}`. NetworkX's own reader would take `a b c {}` for an edge a - b."""
    links = []
    parsed: dict[str, Any] = {}
    for number, text in source.content("#"):
        ends, brace, rest = text.partition("{")
        mark = ends[-1:]
        labels = ends[:-1].split(mark) if mark in ("\t", ",", ";") else _LABEL.findall(ends)
        hint = "labels with spaces in them need another delimiter, or another format"
        require(len(labels) == 2, f"{source.at(number)}: expected two labels before the attributes; {hint}")
        if rest not in parsed:
            with library_errors(source, f"at line {number}"):
                parsed[rest] = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", brace + rest)) if brace else {}
            require(isinstance(parsed[rest], dict), f"{source.at(number)}: expected attributes such as {{'p': 0.5}}")
        links.append((labels[0].strip(), labels[1].strip(), parsed[rest]))
    return _from_links(source, links)


def read_adjacency(source: Source) -> Instance:
    """Each line has a vertex and then its neighbours."""
    rows = [text.split() for _, text in source.content("#")]
    several = any(row[-1].endswith("}") for row in rows)
    require(not several, f"{source.path} is a multiline adjacency list, which is not read; save it as GraphML")
    return _from_links(source, [(row[0], other, {}) for row in rows for other in row[1:]], (row[0] for row in rows))


def read_lgl(source: Source) -> Instance:
    """`# vertex`, and then a line for each neighbour, perhaps with a weight."""
    links = []
    names = []
    for number, text in source.lines():
        words = text.removeprefix("#").split()
        is_heading = text.startswith("#")
        if is_heading and len(words) == 1:
            names.append(words[0])
        elif names and not is_heading and len(words) <= 2:
            attributes = {"weight": words[1]} if len(words) == 2 else {}
            links.append((names[-1], words[0], attributes))
        else:
            raise InputError(f"{source.at(number)}: not a line of LGL")
    return _from_links(source, links, names)


def read_gml(source: Source) -> Instance:
    import networkx as nx

    # Declare a multigraph, so that NetworkX accepts repeated edges.
    text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", source.stream().read(), count=1)
    with library_errors(source, "GML"):
        graph = nx.parse_gml(text, label=None)
    return from_networkx(graph, source, from_file=True)


def read_graph6(source: Source) -> Instance:
    """graph6 and sparse6, one graph on each line."""
    import networkx as nx

    lines = [re.sub(r"^>>\w+<<", "", text) for _, text in source.lines()]
    line = lines[chosen_graph(source, len(lines))]
    require(not line.startswith(("&", ";")), f"{source.path} is digraph6 or incremental sparse6, which are not read")
    with library_errors(source, "graph6"):
        n = nx.readwrite.graph6.data_to_n([ord(c) - 63 for c in line.removeprefix(":")[:8]])[0]
        check_size(source.path, n)
        require(
            n <= _MAX_GRAPH6_N,
            f"{source.path}: graph6 is read up to {_MAX_GRAPH6_N:,} vertices, not {n:,}",
        )
        parse = nx.from_sparse6_bytes if line.startswith(":") else nx.from_graph6_bytes
        graph = parse(line.encode())
    return from_networkx(graph, source, from_file=True)
