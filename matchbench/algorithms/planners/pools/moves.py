"""Anneal a plan by moves that add a cycle or lengthen a chain, and drop what is then over a budget.

The plan is a `Layout` of the graph that has each donor on one side and each patient on the other, so vertex v is v's
donor and n + v its patient. Arcs are numbered in the order of their ends. A cheap estimate screens the moves, and those
that pass are raced.
"""

import math

from matchbench.algorithms.core.streams import uniform
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.planners.layout import Layout, toggle
from matchbench.algorithms.planners.pools.estimate import Estimate, adopt, estimate, learn
from matchbench.algorithms.planners.pools.race import ADDED, DROPPED, KEPT, Race, begin, sample
from matchbench.algorithms.planners.swaps.local_search import any_new, below, next_key

_TRIES, _LONGEST_WALK = 12, 6


@helper
def _arc_between(plan: Layout, tail: int, head: int) -> int:
    low, high = plan.rows.start[tail], plan.rows.start[tail + 1]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if plan.v[middle] < head + len(plan.degree) // 2 else (low, middle)
    return low if low < plan.rows.start[tail + 1] and plan.v[low] == head + len(plan.degree) // 2 else -1


@subroutine
def _change(plan: Layout, race: Race, arc: int) -> None:
    """Make one toggle part of the move."""
    race.role[arc], race.move[race.state[0].changes] = ADDED if plan.position[arc] < 0 else DROPPED, arc
    race.state[0].changes += 1
    toggle(plan, arc)


@subroutine
def _finish(plan: Layout, race: Race, keep: bool) -> None:
    for arc in race.move[: race.state[0].changes][::-1]:
        race.role[arc] = KEPT
        if not keep:
            toggle(plan, arc)
    race.state[0].changes = 0


@subroutine
def _add(plan: Layout, race: Race, arc: int) -> bool:
    """Make room for the arc, and add it. False if that would undo a part of the move."""
    if plan.position[arc] >= 0 or race.role[arc] != KEPT:
        return plan.position[arc] >= 0
    for end in (as_int(plan.u[arc]), as_int(plan.v[arc]), -1):
        arcs = plan.members[0:] if end < 0 else plan.slots[plan.rows.start[end] :]
        count, room = (plan.size[0], plan.total) if end < 0 else (plan.degree[end], plan.budget[end])
        if count == room:
            old = any_new(plan, race, arcs, count)
            if race.role[old] != KEPT:
                return False
            _change(plan, race, old)
    _change(plan, race, arc)
    return True


@subroutine
def _step(plan: Layout, race: Race, end: int, in_plan: bool) -> int:
    """An arc at this end, of the plan if that is wanted and there is one; or -1."""
    first, count = plan.rows.start[end], plan.rows.start[end + 1] - plan.rows.start[end]
    if in_plan and plan.degree[end]:
        return plan.slots[first + below(race, plan.degree[end])]
    best, top = -1, 0.0
    for _ in range(3 if count else 0):
        arc = as_int(plan.rows.edge[first + below(race, count)])
        other = plan.u[arc] ^ plan.v[arc] ^ end
        appeal = plan.stake[arc] * (2 + (plan.degree[other] < plan.budget[other])) * (1 + uniform(next_key(race), 0))
        best, top = (arc, appeal) if appeal > top else (best, top)
    return best


@subroutine
def _grow(plan: Layout, race: Race, path: Array, arc: int) -> int:
    """Try once to make a cycle or a chain around the arc, mostly of the plan's arcs. Returns its length, or 0."""
    graph, n = race.union, len(plan.degree) // 2
    path[0], length, tail, head = arc, 1, as_int(plan.u[arc]), plan.v[arc] - n
    if graph.altruist[tail] or (graph.max_chain and below(race, 3) == 0):
        while not graph.altruist[tail]:
            step = _step(plan, race, n + tail, below(race, 4) > 0)
            if step < 0 or length == min(graph.max_chain, _LONGEST_WALK):
                return 0
            path[length], length, tail = step, length + 1, as_int(plan.u[step])
        while length < min(graph.max_chain, _LONGEST_WALK) and not plan.degree[head] and below(race, 4):
            step = _step(plan, race, head, False)
            if step < 0:
                break
            path[length], length, head = step, length + 1, plan.v[step] - n
        return length
    while length < min(graph.max_cycle, _LONGEST_WALK):
        closing = _arc_between(plan, head, tail)
        if closing >= 0 and below(race, 4):
            path[length] = closing
            return length + 1
        forward = below(race, 2) == 0
        step = _step(plan, race, head if forward else n + tail, below(race, 4) > 0)
        if step < 0:
            return 0
        tail, head = (tail, plan.v[step] - n) if forward else (as_int(plan.u[step]), head)
        path[length], length = step, length + 1
    return 0


@helper
def _add_around(plan: Layout, race: Race, path: Array, end: int) -> bool:
    """Add a cycle or a chain with a new arc at this end."""
    for _ in range(_TRIES):
        arc = _step(plan, race, end, False)
        if arc >= 0 and plan.position[arc] < 0 and race.role[arc] == KEPT:
            length = _grow(plan, race, path, arc)
            for step in path[:length]:
                if not _add(plan, race, step):
                    return False
            if length:
                return True
    return False


@subroutine
def _propose(plan: Layout, race: Race, path: Array) -> bool:
    """One such addition, and often others where it has left room."""
    arc, state = below(race, len(plan.u)), race.state[0]
    end = below(race, len(plan.degree)) if below(race, 2) else as_int(plan.u[arc] if below(race, 2) else plan.v[arc])
    if plan.rows.start[end] == plan.rows.start[end + 1] or not _add_around(plan, race, path, end):
        return False
    for _ in range(below(race, 3)):
        given, taken = race.move[below(race, state.changes)], race.move[below(race, state.changes)]
        donor, patient = as_int(plan.u[given]), as_int(plan.v[taken])
        arc = _arc_between(plan, donor, patient - len(plan.degree) // 2)
        has_room = plan.degree[donor] < plan.budget[donor], plan.degree[patient] < plan.budget[patient]
        if arc >= 0 and has_room[0] and has_room[1] and below(race, 2):
            _add(plan, race, arc)
        elif has_room[0] or has_room[1]:
            _add_around(plan, race, path, donor if has_room[0] else patient)
    return True


@helper
def _least_gain(race: Race, heat: float) -> float:
    return heat * math.log(1 - uniform(next_key(race), 0))


@helper
def _wins(race: Race, needed: float, words: int) -> bool:
    """Sample until the gain is clearly above or below what is needed."""
    for word in range(1, words + 1):
        gain, error = sample(race)
        if gain + error * (1 - word / words) < needed:
            return False
        if word >= 3 and gain - 2.0 * error >= needed:
            return True
    return True


@subroutine
def _prune(plan: Layout, race: Race) -> None:
    """Drop the new tests that are in no cycle and no chain."""
    begin(plan, race)
    for arc in race.union.arc[: race.union.size[0].arcs]:
        if not arc.useful and not plan.fixed[arc.name]:
            toggle(plan, as_int(arc.name))


@routine
def anneal(plan: Layout, race: Race, guess: Estimate, work: int, heat: float, screen: float, words: int) -> None:
    """Try moves for `work` steps. One that loses x is kept with chance exp(-x / `heat`).

    With no `words` to race on, that goes by the estimate. Otherwise the estimate must pass at the heat `screen`.
    """
    steps = race.packer.state[0]
    until, keep, value = steps.work + work, True, 0.0
    while True:
        if keep:
            _prune(plan, race)
            value = estimate(race, guess)
            adopt(guess)
        if steps.work >= until:
            return
        steps.work += 20
        keep = _propose(plan, race, guess.path)
        if keep:
            begin(plan, race)
            keep = estimate(race, guess) - value >= _least_gain(race, screen if words else heat)
        if keep and words:
            keep = _wins(race, _least_gain(race, heat), words)
            learn(guess, race.state[0].total, race.state[0].drawn)
        _finish(plan, race, keep)
