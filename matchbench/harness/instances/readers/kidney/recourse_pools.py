"""Kidney pools that begin `Nr_Pairs = 3`, as programs for exchanges with recourse write them."""

import re

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.limits import check_size
from matchbench.algorithms.jit.arrays import Array
from matchbench.harness.instances.readers.assemble import Vertices, check_range, refuse
from matchbench.harness.instances.readers.graphs.counted import arc_columns, check_count, counts, scores_of
from matchbench.harness.instances.readers.kidney.listed_pool import Pool
from matchbench.harness.instances.readers.source import Line, Source
from matchbench.harness.instances.readers.tables.columns import Columns

_SIZE = re.compile(r"(?i)nr_(pairs|ndd|arcs)\s*=\s*(.*)")


def _successes(columns: Columns) -> Array:
    failures = columns.numbers(["failure"])["failure"]
    check_range(failures, "a chance of failure", 1, columns.where)
    return 1 - failures


def read_recourse_pool(source: Source) -> Pool:
    """The sizes, then `vertex failure` for each vertex, then `(source,target), failure, weight` for each arc.

    Vertices are numbered from 0, and the altruists come last.
    """
    sizes: dict[str, int] = {}
    vertex_lines: list[Line] = []
    arc_lines: list[Line] = []
    for number, text in source.content():
        if size := _SIZE.fullmatch(text):
            (sizes[size[1].lower()],) = counts(source, (number, size[2]), "count")
        elif text.startswith("("):
            arc_lines.append((number, re.sub(r"[()]", "", text)))
        else:
            vertex_lines.append((number, text))
    require("pairs" in sizes, f"{source.path} has no line 'Nr_Pairs = COUNT'")
    pairs = sizes["pairs"]
    n = pairs + sizes.get("ndd", 0)
    check_size(source.path, n)
    vertices = arc_columns(source, vertex_lines, 2, "vertex failure")
    arcs = arc_columns(source, arc_lines, 4, "source target failure weight")
    check_count(source, arcs, sizes.get("arcs", len(arcs)))
    giver = arcs.indices("source", 0, n)
    taker = arcs.indices("target", 0, n)
    refuse(taker >= pairs, arcs.where, lambda row: f"this arc leads to an altruist, if they are the last {n - pairs:,}")
    people = Vertices(range(n), lambda row: source.path, altruist=np.arange(n) >= pairs)
    pool = Pool(people, giver, taker, arcs.where, weight=scores_of(source, arcs))
    if source.takes("p", "the chances of failure"):
        pool.p = _successes(arcs)
    if len(vertices) and source.takes("p", "the chances of failure", of_vertices=True):
        people.p = np.ones(n)
        people.p[vertices.indices("vertex", 0, n)] = _successes(vertices)
    return pool
