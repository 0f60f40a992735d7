"""A registry's table of arcs, which has a row for each compatible donor and patient."""

from typing import Any

import numpy as np
import pyarrow as pa

from matchbench.algorithms.core.errors import counted, require
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.kidney.attributes import names_of
from matchbench.harness.instances.readers.assemble import Edges, Vertices, Where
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
from matchbench.harness.instances.readers.tables.vertex_tables import add_listed_vertices, note_total


def _is_filled(columns: Columns, name: str, other: str, source: Source) -> Array:
    """The mask of the rows that name a pair in this column. A word such as NA is blank, unless `other` has it too."""
    words = {word for word in columns.text[name].unique().to_pylist() if word and word.lower() in NO_VALUE}
    words -= set(columns.text[other].unique().to_pylist())
    if words:
        source.notes.append(f"{listed(sorted(words))} as a {name} was taken for a blank")
    return ~np.isin(np.array(columns.text[name].to_pylist(), object), ["", *words])


def _numbered(names: list[str], has_pair: Array, ends: list[Any], where: Where) -> tuple[Vertices, Array, Array]:
    """The vertices, with the pairs before the altruists; each row's source; and each arc's target.

    `ends` holds the labels of the sources, of the targets, and of the table of vertices.
    """
    sources, targets, declared = (column.to_pylist() for column in ends)
    altruists = dict.fromkeys(name for name, is_paired in zip(names, has_pair, strict=True) if not is_paired)
    named = dict.fromkeys([*sources, *targets])
    pairs = dict.fromkeys([*(label for label in declared if label in named or label not in altruists), *named])
    of_pair = {label: v for v, label in enumerate(pairs)}
    of_altruist = {name: len(pairs) + v for v, name in enumerate(altruists)}
    giver = np.array([of_altruist.get(name, 0) for name in names], np.int64)
    giver[has_pair] = [of_pair[label] for label in sources]
    is_altruist = np.repeat([False, True], [len(pairs), len(altruists)])
    everyone = Vertices([*pairs, *altruists], where, altruist=is_altruist if altruists else None)
    return everyone, giver, np.array([of_pair[label] for label in targets], np.int64)


def _note_unpaired(everyone: Vertices, giver: Array, source: Source) -> None:
    """Note the altruists, and the patients without a donor: their donors suit nobody, or their label is misspelt."""
    if everyone.altruist is not None:
        source.notes.append(f"{counted(int(everyone.altruist.sum()), 'donor')} without a pair, and taken as altruistic")
    if alone := listed(everyone.labels[v] for v in np.setdiff1d(np.arange(len(everyone.labels)), giver)):
        source.notes.append(f"no row has a donor of these patients, so they can only end a chain: {alone}")


def pool_of_donors(table: Table, source: Source, vertices: Vertices | None) -> Pool:
    """Read the table as a pool. A row with no pair is an altruist's. One with no patient is a donor without arcs."""
    columns = table.columns
    require(len(columns), f"{source.path} lists no arcs")
    check_guessed_ends(table, source)
    has_pair = _is_filled(columns, "source", "target", source)
    is_arc = _is_filled(columns, "target", "source", source)
    arcs = table._replace(columns=columns.only(is_arc))
    labels = [columns.only(has_pair).labels("source"), arcs.columns.labels("target")]
    labels.append(vertices.labels if vertices else pa.chunked_array([], pa.string()))
    ends = whole_ids(labels, source)
    names = columns.labels("donor").to_pylist()
    everyone, giver, taker = _numbered(names, has_pair, ends, columns.where)
    _note_unpaired(everyone, giver, source)

    edges = Edges(everyone, giver[is_arc], taker, arcs.columns.where)
    add_values(edges, arcs, source)
    add_attributes(edges, arcs, "patient", source)
    attributes = attribute_columns(table, names_of("donor"), source)
    donors = listed_donors(giver, names, attributes, columns.where, source)
    edges.donors = donors._replace(of_arc=donors.of_arc[is_arc])
    pool = as_pool(edges, source)
    if vertices:
        vertices.labels = ends[-1]
        note_total(vertices.labels[-1].as_py(), source)
        add_listed_vertices(pool, vertices, source)
    return pool
