"""The loop that the evolving baselines share: each day, take a maximum matching of the available edges."""

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.matcher import FIXED_TIES, Matcher, match
from matchbench.algorithms.models.evolving.rules import Game, next_day, next_replication, open_edges, take, today


@helper
def _keep_urgent(matcher: Matcher, listed: int, deadline: Array, day: int) -> int:
    """Keep the listed edges that have an end at its deadline, weighted by the number of such ends, and count them."""
    count = 0
    for i in range(listed):
        edge = matcher.edges[i]
        matcher.edges[count] = edge
        matcher.weight[edge] = (deadline[matcher.u[edge]] == day) + (deadline[matcher.v[edge]] == day)
        count += matcher.weight[edge] > 0
    return count


@routine
def play_daily(game: Game, matcher: Matcher, edges: Array, deadline: Array) -> None:
    """Play a batch. If `deadline` is not empty, only the edges with an end at its deadline are matched."""
    while next_replication(game):
        while next_day(game):
            count = open_edges(game, edges, matcher.edges)
            if len(deadline):
                count = _keep_urgent(matcher, count, deadline, today(game))
            for i in range(match(matcher, count, FIXED_TIES)):
                take(game, as_int(matcher.matched[i]))
