"""Probe the edges by decreasing score, where the scores are drawn anew in each replication.

Sorting all the edges would cost far more than the probes do, so this is a lazy bucket sort. The edges are grouped into
buckets of similar scores, and a bucket is sorted only when it is reached. By then most of its edges have a matched end
and are skipped.
"""

from typing import NamedTuple

import numpy as np

from matchbench.algorithms.core.bipartite import colouring
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.heap import Heap, new_heap, pop, schedule
from matchbench.algorithms.models.commit.greedy_commit import by_decreasing
from matchbench.algorithms.models.commit.rules import Game, is_candidate, probe

TIE_BREAK = 1e-9
"""The largest relative amount by which a vertex's rank lowers a score, to break ties consistently at all its edges."""
_EDGES_PER_BUCKET = 16
"""At most about one bucket is made for this many edges. It trades the cost of scanning against that of sorting."""
_MIN_SCORE_RATIO = 2.0**-7
"""Scores below this fraction of the lightest positive weight are rare, and all go into the last bucket."""


class Scores(NamedTuple):
    """The edges' scores, and the workspace of the bucket sort. The bucket of score i is `(top - bits[i]) >> shift`."""

    edges: Array
    """The edges whose probability is above zero."""
    score: Array
    """`score[i]` is the score of `edges[i]`. It lies between 0 and the edge's weight."""
    bits: Array
    """`score` viewed as integers. For non-negative floats these keep the order, and grow about as the logarithm."""
    top: int
    """The bits of the heaviest weight, which no score exceeds."""
    shift: int
    """The base-2 logarithm of a bucket's width, in units of `bits`."""
    bucket_end: Array
    """The index in `by_bucket` at which each bucket ends."""
    by_bucket: Array
    """The indices of the scores, grouped by bucket."""
    heap: Heap
    """The heap that sorts the current bucket."""


def new_scores(instance: Instance) -> Scores:
    edges = by_decreasing(instance, np.zeros(instance.m)).astype(np.uint32)
    weight = instance.weight[edges]
    heaviest = weight.max(initial=0)
    lightest = weight[weight > 0].min(initial=heaviest)
    top, bottom = np.array([heaviest, lightest * _MIN_SCORE_RATIO]).view(np.int64).tolist()
    wanted = len(edges) // _EDGES_PER_BUCKET + 1
    shift = ((top - bottom) // wanted).bit_length()
    score = np.zeros(len(edges))
    return Scores(
        edges=edges,
        score=score,
        bits=score.view(np.int64),
        top=top,
        shift=shift,
        bucket_end=np.zeros(((top - bottom) >> shift) + 1, np.int64),
        by_bucket=np.zeros(len(edges), np.uint32),
        heap=new_heap(instance.m),
    )


def one_side(instance: Instance) -> Array | None:
    """A vertex mask of one side of the graph of edges with p > 0, or None if that graph is not bipartite."""
    possible = instance.p_edge > 0
    u = instance.u[possible]
    v = instance.v[possible]
    for side in (instance.left, colouring(instance.n, u, v)):
        if side is not None and (side[u] != side[v]).all():
            return side
    return None


@helper
def _bucket(scores: Scores, i: int) -> int:
    return min((scores.top - scores.bits[i]) >> scores.shift, len(scores.bucket_end) - 1)


@helper
def _fill_buckets(scores: Scores) -> None:
    """List the scores' indices by bucket, with a counting sort."""
    ends = scores.bucket_end
    ends[:] = 0
    for i in range(len(scores.edges)):
        ends[np.uint32(_bucket(scores, i))] += 1
    start = 0
    for bucket in range(len(ends)):
        count = ends[bucket]
        ends[bucket] = start
        start += count
    for i in range(len(scores.edges)):
        own = np.uint32(_bucket(scores, i))
        scores.by_bucket[np.uint32(ends[own])] = i
        ends[own] += 1


@routine
def probe_by_score(game: Game, scores: Scores) -> None:
    _fill_buckets(scores)
    start = 0
    for end in scores.bucket_end:
        for i in scores.by_bucket[start:end]:
            if is_candidate(game, scores.edges[i]):
                schedule(scores.heap, scores.edges[i], -scores.bits[i])
        start = end
        while scores.heap.size[0]:
            edge = as_int(pop(scores.heap))
            if is_candidate(game, edge):
                probe(game, edge)
