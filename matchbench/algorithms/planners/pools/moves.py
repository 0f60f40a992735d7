"""Anneal a plan by moves that add a cycle or lengthen a chain, and drop what is then over a budget.

The plan is a `Layout` of the graph that has each donor on one side and each patient on the other, so vertex v is v's
donors together and n + v its patient. Arcs are numbered in the order of their ends. A cheap estimate screens the moves,
and those that pass are raced.
"""

from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.planners.coins import least_gain, random_below, random_new_test, random_share
from matchbench.algorithms.planners.layout import Layout, has_room, is_planned, other_end, toggle
from matchbench.algorithms.planners.pools.estimate import Estimate, adopt, estimate, learn
from matchbench.algorithms.planners.pools.race import ADDED, DROPPED, KEPT, Race, begin, sample

_TRIES = 12
_LONGEST_WALK = 6
_NONE = -1


@helper
def _pairs(plan: Layout) -> int:
    """The pool's number of vertices, n."""
    return len(plan.degree) // 2


@helper
def _one_in(race: Race, count: int) -> bool:
    """True with chance 1 / `count`."""
    return random_below(race, count) == 0


@helper
def _arc_between(plan: Layout, tail: int, head: int) -> int:
    """An arc from one vertex of the pool to another, by bisection; or _NONE. Of several, the plan's is preferred."""
    patient = _pairs(plan) + head
    end = plan.rows.start[tail + 1]
    low = plan.rows.start[tail]
    high = end
    while low < high:
        middle = (low + high) // 2
        if plan.v[middle] < patient:
            low = middle + 1
        else:
            high = middle
    found = _NONE
    while low < end and plan.v[low] == patient:
        if found == _NONE or is_planned(plan, low):
            found = low
        low += 1
    return found


@subroutine
def _change(plan: Layout, race: Race, arc: int) -> None:
    """Toggle an arc as part of the move."""
    state = race.state[0]
    race.role[arc] = DROPPED if is_planned(plan, arc) else ADDED
    race.move[state.changes] = arc
    state.changes += 1
    toggle(plan, arc)


@subroutine
def _finish(plan: Layout, race: Race, keep: bool) -> None:
    """Keep the move, or undo it."""
    for arc in race.move[: race.state[0].changes][::-1]:
        race.role[arc] = KEPT
        if not keep:
            toggle(plan, arc)
    race.state[0].changes = 0


@helper
def _drop_one(plan: Layout, race: Race, arcs: Array, count: int) -> bool:
    """Drop a random new test among `arcs[:count]`. False if that is one that the move has added."""
    old = random_new_test(plan, race, arcs, count)
    if race.role[old] != KEPT:
        return False
    _change(plan, race, old)
    return True


@subroutine
def _add(plan: Layout, race: Race, arc: int) -> bool:
    """Make room for the arc, and add it. False if that would undo a part of the move."""
    if is_planned(plan, arc):
        return True
    if race.role[arc] == DROPPED:
        return False
    for end in (plan.u[arc], plan.v[arc]):
        if not (has_room(plan, end) or _drop_one(plan, race, plan.slots[plan.rows.start[end] :], plan.degree[end])):
            return False
    if plan.size[0] == plan.total and not _drop_one(plan, race, plan.members, plan.total):
        return False
    _change(plan, race, arc)
    return True


@subroutine
def _arc_at(plan: Layout, race: Race, end: int, from_plan: bool) -> int:
    """A random arc at a donor or a patient, or _NONE.

    It is one of the plan's if that is wanted and there is one, and else the most appealing of three.
    """
    if from_plan and plan.degree[end]:
        return plan.slots[plan.rows.start[end] + random_below(race, plan.degree[end])]
    arcs = plan.rows.edge[plan.rows.start[end] : plan.rows.start[end + 1]]
    if len(arcs) == 0:
        return _NONE
    best = _NONE
    best_appeal = 0.0
    for _ in range(3):
        arc = as_int(arcs[random_below(race, len(arcs))])
        bonus = 3 if has_room(plan, other_end(plan, arc, end)) else 2
        appeal = plan.expected_weight[arc] * bonus * (1 + random_share(race))
        if appeal > best_appeal:
            best = arc
            best_appeal = appeal
    return best


@helper
def _grow_chain(plan: Layout, race: Race, arc: int) -> int:
    """Walk back from the arc to an altruist, and perhaps on through idle donors. Returns the path's length, or 0."""
    n = _pairs(plan)
    longest = min(race.union.max_chain, _LONGEST_WALK)
    tail = as_int(plan.u[arc])
    head = plan.v[arc] - n
    length = 1
    while not race.union.altruist[tail]:
        step = _arc_at(plan, race, n + tail, not _one_in(race, 4))
        if step == _NONE or length == longest:
            return 0
        race.path[length] = step
        length += 1
        tail = as_int(plan.u[step])
    while length < longest and not plan.degree[head] and not _one_in(race, 4):
        step = _arc_at(plan, race, head, False)
        if step == _NONE:
            break
        race.path[length] = step
        length += 1
        head = plan.v[step] - n
    return length


@helper
def _grow_cycle(plan: Layout, race: Race, arc: int) -> int:
    """Lengthen the path at either end until an arc closes it. Returns the cycle's length, or 0."""
    n = _pairs(plan)
    tail = as_int(plan.u[arc])
    head = plan.v[arc] - n
    for length in range(1, min(race.union.max_cycle, _LONGEST_WALK)):
        closing = _arc_between(plan, head, tail)
        if closing != _NONE and not _one_in(race, 4):
            race.path[length] = closing
            return length + 1
        goes_forward = _one_in(race, 2)
        step = _arc_at(plan, race, head if goes_forward else n + tail, not _one_in(race, 4))
        if step == _NONE:
            return 0
        race.path[length] = step
        if goes_forward:
            head = plan.v[step] - n
        else:
            tail = as_int(plan.u[step])
    return 0


@subroutine
def _grow(plan: Layout, race: Race, arc: int) -> int:
    """Try once to make a cycle or a chain around the arc, mostly of the plan's arcs, in `race.path`."""
    race.path[0] = arc
    if race.union.altruist[plan.u[arc]] or (race.union.max_chain and _one_in(race, 3)):
        return _grow_chain(plan, race, arc)
    return _grow_cycle(plan, race, arc)


@helper
def _add_around(plan: Layout, race: Race, end: int) -> bool:
    """Add a cycle or a chain that has a new arc at this donor or patient."""
    for _ in range(_TRIES):
        arc = _arc_at(plan, race, end, False)
        if arc == _NONE or is_planned(plan, arc) or race.role[arc] != KEPT:
            continue
        length = _grow(plan, race, arc)
        for step in race.path[:length]:
            if not _add(plan, race, step):
                return False
        if length:
            return True
    return False


@helper
def _random_end(plan: Layout, race: Race) -> int:
    """A donor or a patient: half the time a uniform one, and else an end of a uniform arc."""
    arc = random_below(race, len(plan.u))
    if not _one_in(race, 2):
        return random_below(race, len(plan.degree))
    return as_int(plan.v[arc] if _one_in(race, 2) else plan.u[arc])


@helper
def _use_freed_room(plan: Layout, race: Race) -> None:
    """Pick a donor and a patient whom the move has touched, and try to give one of them more tests."""
    changes = race.state[0].changes
    donor = as_int(plan.u[race.move[random_below(race, changes)]])
    patient = as_int(plan.v[race.move[random_below(race, changes)]])
    arc = _arc_between(plan, donor, patient - _pairs(plan))
    if arc != _NONE and has_room(plan, donor) and has_room(plan, patient) and not _one_in(race, 2):
        _add(plan, race, arc)
    elif has_room(plan, donor) or has_room(plan, patient):
        _add_around(plan, race, donor if has_room(plan, donor) else patient)


@subroutine
def _propose(plan: Layout, race: Race) -> bool:
    """Apply a move: one new cycle or chain, and often others where it has left room. False if none was found."""
    end = _random_end(plan, race)
    has_arcs = plan.rows.start[end + 1] > plan.rows.start[end]
    if not has_arcs or not _add_around(plan, race, end):
        return False
    for _ in range(random_below(race, 3)):
        _use_freed_room(plan, race)
    return True


@helper
def _wins(race: Race, needed: float, words: int) -> bool:
    """Sample, 64 realisations a word, until the gain is clearly above or below what is needed."""
    for word in range(1, words + 1):
        gain, error = sample(race)
        # The benefit of the doubt shrinks to nothing by the last word.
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


@helper
def _settle(plan: Layout, race: Race, guess: Estimate) -> float:
    """Make the plan as it stands the one that moves start from, and return its estimated value."""
    _prune(plan, race)
    value = estimate(race, guess)
    adopt(guess)
    return value


@routine
def anneal(plan: Layout, race: Race, guess: Estimate, work: int, heat: float, screen: float, words: int) -> None:
    """Try moves for `work` steps. One that loses x is kept with chance exp(-x / `heat`).

    With no `words` to race on, that goes by the estimate. Otherwise the estimate must first pass at the heat `screen`,
    and the race, of up to so many words of 64 realisations, then decides.
    """
    steps = race.packer.state[0]
    until = steps.work + work
    value = _settle(plan, race, guess)
    while steps.work < until:
        steps.work += 20
        keep = _propose(plan, race)
        if keep:
            begin(plan, race)
            keep = estimate(race, guess) - value >= least_gain(race, screen if words else heat)
        if keep and words:
            keep = _wins(race, least_gain(race, heat), words)
            learn(guess, race.state[0].total, race.state[0].drawn)
        _finish(plan, race, keep)
        if keep:
            value = _settle(plan, race, guess)
