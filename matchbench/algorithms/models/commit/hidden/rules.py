"""The commit model's rules on a hidden graph. The moves are the same, but they take pair numbers as edge numbers."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import IllegalMove
from matchbench.algorithms.core.graph import Adjacency, Graph
from matchbench.algorithms.core.hidden.pairs import Pairs, ends_of, last_at_most, pair_between, pairs_of
from matchbench.algorithms.core.hidden.part import sides_of
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import Ledger, check_playing, check_vertex, open_next_row
from matchbench.algorithms.core.realisation import edge_coin, labelling_key
from matchbench.algorithms.core.streams import draw, shuffle
from matchbench.algorithms.core.view import with_idle_view
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, kernel, routine
from matchbench.algorithms.models.commit.hidden import pair_set
from matchbench.algorithms.models.commit.rules import check_probe, open_all, score_probe


@with_idle_view
class HiddenGame(NamedTuple):
    """The referee's state on a hidden graph. `closed`, `tests` and `patience` are indexed by place."""

    ledger: Ledger
    """The batch's scores, query counts and random keys."""
    graph: Graph
    """The hidden graph's arrays."""
    rows: Adjacency
    """The edges at each vertex, sorted by their other end for binary search."""
    neighbour: Array
    """The other end of each entry of `rows`."""
    pairs: Pairs
    """The numbering of the pairs of places."""
    by_side: Array
    """The vertices, with the left side first."""
    on_left: int
    """The number of vertices on the left side, or of all vertices if there are no sides."""
    vertex_at: Array
    """This replication's labelling: the vertex at each place. It is `by_side`, shuffled within each side."""
    probed: Array
    """The `pair_set` of the pairs that have been probed."""
    closed: Array
    """Whether each place is matched or out of patience."""
    tests: Array
    """The number of probes made at each place."""
    patience: Array
    """The number of probes allowed at each place."""


def hidden_games(instance: Instance) -> partial[Any]:
    """The constructor of `HiddenGame`, with the fields filled in that differ from those of an ordinary game."""
    sides = sides_of(instance)
    pairs = pairs_of(instance)
    vertex = np.concatenate([instance.u, instance.v])
    neighbour = np.concatenate([instance.v, instance.u])
    order = np.lexsort((neighbour, vertex))
    edge = np.tile(np.arange(instance.m, dtype=np.uint32), 2)
    return partial(
        HiddenGame,
        rows=Adjacency(instance.adjacency.start, edge[order]),
        neighbour=neighbour[order],
        pairs=pairs,
        by_side=np.concatenate(sides),
        on_left=len(sides[0]),
        vertex_at=np.zeros(instance.n, np.int64),
        probed=pair_set.new_pair_set(pairs.total),
    )


@routine
def next_replication(game: HiddenGame) -> bool:
    pair_set.clear(game.probed)
    open_all(game)
    if not open_next_row(game.ledger):
        return False
    n = len(game.vertex_at)
    for place in range(n):
        game.vertex_at[place] = game.by_side[place]
    key = labelling_key(game.ledger.state[0].sample)
    shuffle(game.vertex_at, game.on_left, draw(key, 0))
    shuffle(game.vertex_at[game.on_left :], n - game.on_left, draw(key, 1))
    return True


@helper
def _edge_behind(game: HiddenGame, a: int, b: int) -> int:
    """The edge that exists between two places in this replication, or -1."""
    u = game.vertex_at[a]
    v = game.vertex_at[b]
    start = game.rows.start[u]
    end = game.rows.start[u + 1]
    i = last_at_most(game.neighbour, start, end, v)
    if start == end or game.neighbour[i] != v:
        return -1
    edge = as_int(game.rows.edge[i])
    return edge if edge_coin(game.graph, game.ledger.state[0].sample, edge) else -1


@helper
def _check_pair(game: HiddenGame, pair: int) -> None:
    if not 0 <= pair < game.pairs.first[-1]:
        raise IllegalMove("there is no edge with that number")
    check_playing(game)


@helper
def is_candidate(game: HiddenGame, a: int, b: int) -> bool:
    """Whether two places make a pair that may be probed."""
    if game.closed[a] or game.closed[b]:
        return False
    pair = pair_between(game.pairs, a, b)
    return pair >= 0 and not pair_set.contains(game.probed, pair)


@helper
def probe_places(game: HiddenGame, a: int, b: int) -> bool:
    """Probe the pair of places a and b, and return whether an edge exists there."""
    pair = pair_between(game.pairs, a, b)
    check_probe(game, a, b, pair_set.contains(game.probed, pair))
    pair_set.add(game.probed, pair)
    edge = _edge_behind(game, a, b)
    return score_probe(game, a, b, edge, edge >= 0)


@routine
def can_probe(game: HiddenGame, pair: int) -> bool:
    _check_pair(game, pair)
    a, b = ends_of(game.pairs, pair)
    return is_candidate(game, a, b)


@routine
def probe(game: HiddenGame, pair: int) -> bool:
    _check_pair(game, pair)
    a, b = ends_of(game.pairs, pair)
    return probe_places(game, a, b)


@routine
def edge_between(game: HiddenGame, a: int, b: int) -> int:
    check_vertex(game, a)
    check_vertex(game, b)
    return pair_between(game.pairs, a, b)


@kernel
def edges_to_probe(game: HiddenGame, place: int | None = None) -> list[int]:
    check_playing(game)
    if place is not None:
        check_vertex(game, place)
        return [pair_between(game.pairs, place, b) for b in range(len(game.closed)) if is_candidate(game, place, b)]
    places = np.flatnonzero(~game.closed)
    found = []
    for i in range(len(places)):
        for j in range(np.searchsorted(places, game.pairs.lowest[places[i]]), len(places)):
            pair = pair_between(game.pairs, places[i], places[j])
            if not pair_set.contains(game.probed, pair):
                found.append(pair)
    return found
