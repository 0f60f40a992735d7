"""Take, each day, a maximum matching of the edges that can be taken."""

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match
from matchbench.algorithms.models.evolving.referee import Game, next_day, next_replication, open_edges, take, today


@routine
def play_daily(game: Game, matcher: Matcher, edges: Array, deadline: Array) -> None:
    """With deadlines, an edge is worth the number of its ends that are at theirs."""
    while next_replication(game):
        while next_day(game):
            count, day = open_edges(game, edges, matcher.edges), today(game)
            if len(deadline):
                listed, count = count, 0
                for i in range(listed):
                    edge = matcher.edges[count] = matcher.edges[i]
                    matcher.weight[edge] = (deadline[matcher.u[edge]] == day) + (deadline[matcher.v[edge]] == day)
                    count += matcher.weight[edge] > 0
            for i in range(match(matcher, count, FIXED_TIES)):
                take(game, as_int(matcher.matched[i]))
