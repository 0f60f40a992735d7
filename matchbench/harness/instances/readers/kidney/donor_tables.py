"""A registry's table of arcs, which has a row for each donor and each patient whom that donor suits."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import names_of
from matchbench.harness.instances.readers.assemble import Edges, Vertices
from matchbench.harness.instances.readers.kidney.listed_pool import Pool, as_pool
from matchbench.harness.instances.readers.kidney.people import NO_VALUE, listed_donors
from matchbench.harness.instances.readers.reading import listed
from matchbench.harness.instances.readers.source import Source
from matchbench.harness.instances.readers.tables.columns import Columns
from matchbench.harness.instances.readers.tables.grids import (
    Table,
    add_attributes,
    add_values,
    attribute_columns,
    check_guessed_ends,
    whole_ids,
)
from matchbench.harness.instances.readers.tables.vertex_tables import note_total, pool_with_listed_vertices


class _Ends(NamedTuple):
    """The vertices' labels, with the pairs first. Each row has a `giver`, and each row that is an arc a `taker`."""

    labels: list[str]
    pairs: int
    giver: Array
    taker: Array


def _is_filled(columns: Columns, name: str, other: str, source: Source) -> Array:
    """Which rows name a pair in this column. A word such as NA names none, unless the other column has it too."""
    words = {word for word in columns.text[name].unique().to_pylist() if word and word.lower() in NO_VALUE}
    words -= set(columns.text[other].unique().to_pylist())
    if words:
        source.notes.append(f"{listed(sorted(words))} as a {name} was taken for a blank")
    return ~np.isin(np.array(columns.text[name].to_pylist(), object), ["", *words])


def _numbered(names: list[str], has_pair: Array, sources: list[str], targets: list[str], declared: list[str]) -> _Ends:
    altruists = dict.fromkeys(name for name, is_paired in zip(names, has_pair, strict=True) if not is_paired)
    named = dict.fromkeys([*sources, *targets])
    pairs = dict.fromkeys([*(label for label in declared if label in named or label not in altruists), *named])
    of_pair = {label: v for v, label in enumerate(pairs)}
    of_altruist = {name: len(pairs) + v for v, name in enumerate(altruists)}
    giver = np.array([of_altruist.get(name, 0) for name in names], np.int64)
    giver[has_pair] = [of_pair[label] for label in sources]
    return _Ends([*pairs, *altruists], len(pairs), giver, np.array([of_pair[label] for label in targets], np.int64))


def _note_who_is_alone(ends: _Ends, source: Source) -> None:
    """A patient with no donor may be one whose donors suit nobody, or a label that is misspelt."""
    if altruists := len(ends.labels) - ends.pairs:
        source.notes.append(f"{counted(altruists, 'donor')} without a pair, and taken as altruistic")
    if alone := listed(ends.labels[v] for v in np.setdiff1d(np.arange(ends.pairs), ends.giver)):
        source.notes.append(f"no row has a donor of these patients, so they can only end a chain: {alone}")


def pool_of_donors(table: Table, source: Source, vertices: Vertices | None) -> Pool:
    """A row with no pair is an altruist's. One with no patient stands for a donor who suits nobody."""
    columns = table.columns
    require(len(columns), f"{source.path} lists no arcs")
    check_guessed_ends(table, source)
    has_pair = _is_filled(columns, "source", "target", source)
    is_arc = _is_filled(columns, "target", "source", source)
    arcs = table._replace(columns=columns.only(is_arc))
    labels = [columns.only(has_pair).labels("source"), arcs.columns.labels("target")]
    labels.append(vertices.labels if vertices else pa.chunked_array([], pa.string()))
    sources, targets, declared = whole_ids(labels, source)
    names = columns.labels("donor").to_pylist()
    ends = _numbered(names, has_pair, sources.to_pylist(), targets.to_pylist(), declared.to_pylist())
    _note_who_is_alone(ends, source)

    everyone = Vertices(ends.labels, columns.where)
    if len(ends.labels) > ends.pairs:
        everyone.altruist = np.arange(len(ends.labels)) >= ends.pairs
    edges = Edges(everyone, ends.giver[is_arc], ends.taker, arcs.columns.where)
    add_values(edges, arcs, source)
    add_attributes(edges, arcs, "patient", source)
    attributes = attribute_columns(table, names_of("donor"), source)
    donors = listed_donors(ends.giver, names, attributes, columns.where, source)
    edges.donors = donors._replace(of_arc=donors.of_arc[is_arc])
    pool = as_pool(edges, source)
    if vertices is None:
        return pool
    vertices.labels = declared
    note_total(declared[-1].as_py(), source)
    return pool_with_listed_vertices(pool, vertices, source)
