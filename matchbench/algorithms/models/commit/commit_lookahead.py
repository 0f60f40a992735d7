"""Our strongest query-commit policy: prices by message passing, checked by rollouts, and exact play at the end."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import at_least
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.ledger import own_key
from matchbench.algorithms.jit.decorators import helper, routine
from matchbench.algorithms.kernels.matching.matcher import maximum_matching
from matchbench.algorithms.models.commit.lookahead import endgame
from matchbench.algorithms.models.commit.lookahead.component import Component, find_component, new_component
from matchbench.algorithms.models.commit.lookahead.endgame import Endgame, is_solvable, new_endgame, play_exactly
from matchbench.algorithms.models.commit.lookahead.hindsight import (
    LIKELY,
    Hindsight,
    best_in_hindsight,
    is_likely,
    new_hindsight,
)
from matchbench.algorithms.models.commit.lookahead.prices import (
    ROUNDS_AFTER_PROBE,
    Scratch,
    new_scratch,
    set_opening_prices,
    update_prices,
)
from matchbench.algorithms.models.commit.lookahead.rollouts import (
    Rollouts,
    best_by_rollouts,
    gets_rollouts,
    largest_component,
    new_rollouts,
)
from matchbench.algorithms.models.commit.position import (
    NO_EDGE,
    Position,
    State,
    best_edge,
    copy_of,
    new_position,
    note_answer,
    restart,
)
from matchbench.algorithms.models.commit.priced import Priced
from matchbench.algorithms.models.commit.rules import Game, next_replication, probe


class Workspace(NamedTuple):
    """All that the policy keeps between probes."""

    position: Position
    opening: State
    scratch: Scratch
    component: Component
    rollouts: Rollouts
    hindsight: Hindsight
    endgame: Endgame
    exact_play: bool


@helper
def _checked(game: Game, space: Workspace, favourite: int) -> int:
    """The edge to probe in the component that was just found, after any sampling that suits it."""
    position = space.position
    if space.rollouts.samples == 0:
        return favourite
    if gets_rollouts(space.component, space.rollouts):
        return best_by_rollouts(position, space.scratch, space.component, space.rollouts, favourite, own_key(game))
    if len(space.hindsight.uses) and is_likely(position, space.component):
        return best_in_hindsight(position, space.component, space.hindsight, favourite, own_key(game))
    return favourite


@routine
def _play(game: Game, space: Workspace) -> None:
    position = space.position
    while next_replication(game):
        restart(position, space.opening)
        edge = best_edge(position)
        while edge != NO_EDGE:
            is_listed = find_component(position, space.component, edge)
            if is_listed and space.exact_play and is_solvable(position, space.component):
                play_exactly(game, position, space.component, space.endgame)
            else:
                chosen = _checked(game, space, edge) if is_listed else edge
                note_answer(position, chosen, probe(game, chosen))
            update_prices(position, space.scratch, ROUNDS_AFTER_PROBE, True)
            edge = best_edge(position)


def _probes_form_a_matching(instance: Instance, state: State) -> bool:
    """Whether every probe closes both its ends. The best policy then probes a matching of most expected weight."""
    is_last_probe = (state.patience[instance.u] == 1) & (state.patience[instance.v] == 1)
    return bool((is_last_probe | (instance.p_edge == 1))[state.is_open].all())


@dataclass(frozen=True)
class CommitLookahead(Priced):
    """Probe the edge whose weight most exceeds its ends' prices, unless sampled futures or the solver know better."""

    samples: int = 256
    """The most rollouts in each round of a probe's test. It also limits the size of the components that are tested."""
    exact_play: bool = True
    """Whether the smallest components, and graphs in which no vertex gets a second probe, are played exactly."""

    def __post_init__(self) -> None:
        at_least(self, samples=0)

    @property
    def deterministic(self) -> bool:
        return self.samples == 0

    def prepare(self, instance: Instance) -> Any:
        position = new_position(instance)
        is_open = position.state.is_open
        if self.exact_play and _probes_form_a_matching(instance, position.state):
            best = maximum_matching(instance, is_open, instance.p_edge * instance.weight)
            is_open[:] = np.isin(np.arange(instance.m), best)
        scratch = new_scratch(position)
        set_opening_prices(position, scratch)
        has_likely_edges = self.samples > 0 and bool((instance.p_edge[is_open] >= LIKELY).any())
        max_edges = max(largest_component(self.samples), endgame.MAX_EDGES, self.samples if has_likely_edges else 0)
        return Workspace(
            position=position,
            opening=copy_of(position.state),
            scratch=scratch,
            component=new_component(instance.n, min(max_edges, instance.m)),
            rollouts=new_rollouts(position, self.samples),
            hindsight=new_hindsight(instance, position, has_likely_edges),
            endgame=new_endgame(instance),
            exact_play=self.exact_play,
        )

    def _play_all(self, game: Game, state: Any) -> None:
        _play(game, state)
