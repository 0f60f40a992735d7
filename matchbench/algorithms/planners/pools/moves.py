"""Simulated annealing for a pool of arcs. A move adds a cycle or extends a chain, and drops what exceeds a budget.

The plan is a `Layout` of the bipartite graph of donors and patients: vertex v stands for all donors of pair v, and
vertex n + v for its patient. Arcs are sorted by tail and then by head. A cheap estimate screens the moves. Those that
pass are raced, which means that they are compared with the current plan on fresh samples (see `race`).
"""

from matchbench.algorithms.core.graph import first_at_least
from matchbench.algorithms.jit.arrays import Array, as_int
from matchbench.algorithms.jit.decorators import helper, routine, subroutine
from matchbench.algorithms.planners.coins import acceptance_threshold, random_below, random_new_test, random_uniform
from matchbench.algorithms.planners.layout import Layout, has_room, is_planned, other_end, toggle
from matchbench.algorithms.planners.pools.estimate import Estimate, adopt, estimate, learn
from matchbench.algorithms.planners.pools.race import ADDED, DROPPED, KEPT, Race, begin, sample

_MAX_TRIES = 12
"""The most attempts to build a cycle or a chain at one donor or patient."""
_MAX_WALK_ARCS = 6
"""The most arcs in a cycle or a chain that a move builds, even if the pool allows longer ones."""
_TOURNAMENT_SIZE = 3
"""A random arc at a donor or a patient is the best of this many uniform draws."""
_MIN_WORDS = 3
"""The fewest words of 64 samples after which a race may accept a move early."""
_Z_ACCEPT = 2.0
"""A race accepts a move early once its gain exceeds the threshold by this many standard errors."""
_PROPOSAL_COST = 20
"""The steps of work that proposing one move counts as."""

_NONE = -1


@helper
def _pairs(plan: Layout) -> int:
    """The pool's number of vertices, n."""
    return len(plan.degree) // 2


@helper
def _one_in(race: Race, count: int) -> bool:
    """True with probability 1 / `count`."""
    return random_below(race, count) == 0


@helper
def _arc_between(plan: Layout, tail: int, head: int) -> int:
    """An arc from `tail` to `head`, found by bisection, or _NONE. Among parallel arcs, a planned one is preferred."""
    patient = _pairs(plan) + head
    end = plan.rows.start[tail + 1]
    arc = first_at_least(plan.v, plan.rows.start[tail], end, patient)
    found = _NONE
    while arc < end and plan.v[arc] == patient:
        if found == _NONE or is_planned(plan, arc):
            found = arc
        arc += 1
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
    """Drop a random new test among `arcs[:count]`. Returns False if the move itself added that arc."""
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

    With `from_plan` it is one of the plan's arcs there, if there is any. Otherwise it is the best of a few random arcs
    by a noisy score, which favours a high expected weight and room in the budget of the other end.
    """
    if from_plan and plan.degree[end]:
        return plan.slots[plan.rows.start[end] + random_below(race, plan.degree[end])]
    arcs = plan.rows.edge[plan.rows.start[end] : plan.rows.start[end + 1]]
    if len(arcs) == 0:
        return _NONE
    best = _NONE
    best_score = 0.0
    for _ in range(_TOURNAMENT_SIZE):
        arc = as_int(arcs[random_below(race, len(arcs))])
        bonus = 3 if has_room(plan, other_end(plan, arc, end)) else 2
        score = plan.expected_weight[arc] * bonus * (1 + random_uniform(race))
        if score > best_score:
            best = arc
            best_score = score
    return best


@helper
def _grow_chain(plan: Layout, race: Race, arc: int) -> int:
    """Build a chain through the arc in `race.path`. Returns its length, or 0 if none was found.

    The walk goes back from the arc to an altruist, and may then go forward through donors who have no test yet.
    """
    n = _pairs(plan)
    longest = min(race.union.max_chain, _MAX_WALK_ARCS)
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
    for length in range(1, min(race.union.max_cycle, _MAX_WALK_ARCS)):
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
    for _ in range(_MAX_TRIES):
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
    """A random donor or patient: half the time a uniformly random one, and otherwise an end of a random arc."""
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
    """Sample until the gain is clearly above or below `needed`, in at most `words` batches of 64 realisations."""
    for word in range(1, words + 1):
        gain, error = sample(race)
        # The margin for sampling error shrinks from one standard error to zero at the last word.
        if gain + error * (1 - word / words) < needed:
            return False
        if word >= _MIN_WORDS and gain - _Z_ACCEPT * error >= needed:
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
def _set_baseline(plan: Layout, race: Race, guess: Estimate) -> float:
    """Prune the current plan, make it the baseline for later moves, and return its estimated value."""
    _prune(plan, race)
    value = estimate(race, guess)
    adopt(guess)
    return value


@routine
def anneal(plan: Layout, race: Race, guess: Estimate, work: int, temperature: float, screen: float, words: int) -> None:
    """Try moves for `work` steps. A move that loses x is kept with probability exp(-x / `temperature`).

    If `words` is 0, the loss is taken from the estimate. Otherwise the estimated loss must first pass the same test at
    the temperature `screen`, and a race of up to `words` batches of 64 realisations then decides.
    """
    steps = race.packer.state[0]
    until = steps.work + work
    value = _set_baseline(plan, race, guess)
    while steps.work < until:
        steps.work += _PROPOSAL_COST
        keep = _propose(plan, race)
        if keep:
            begin(plan, race)
            keep = estimate(race, guess) - value >= acceptance_threshold(race, screen if words else temperature)
        if keep and words:
            keep = _wins(race, acceptance_threshold(race, temperature), words)
            learn(guess, race.state[0].total, race.state[0].drawn)
        _finish(plan, race, keep)
        if keep:
            value = _set_baseline(plan, race, guess)
