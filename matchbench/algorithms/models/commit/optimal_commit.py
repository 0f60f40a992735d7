"""Play the optimal query-commit policy, as computed by the exact solver."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from matchbench.algorithms.core.hidden.all_pairs import AllPairs
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Effort, Role
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.best_policy import BestPolicy
from matchbench.algorithms.models.commit.either import next_replication, probe
from matchbench.algorithms.models.commit.hidden.best_policy import NO_PAIR, HiddenPolicy, State
from matchbench.algorithms.models.commit.hidden.exact import check_for_play
from matchbench.algorithms.models.commit.referee import CommitAlgorithm

# The columns of `_Decisions.rows`.
_EDGE, _IF_FOUND, _IF_MISSING = range(3)
# Special node numbers: the policy stops here, or the child has not been built yet.
_STOP = -1
_UNBUILT = -2
_MAX_STATES = Effort(fractions=False).max_states
"""The most states that the solver may store: the default of `Effort`."""
_INITIAL_NODES = 1024
"""The initial capacity of a decision diagram. It doubles when it is full."""


class _Decision(NamedTuple):
    """The edge to probe, and the next state for each of the two results."""

    edge: int
    if_found: Hashable
    if_missing: Hashable


class _Decisions:
    """The policy as a decision diagram, whose nodes are built when play first reaches them.

    Each node is a state. Its row in `rows` holds the edge to probe and the two child nodes. `roots` holds the root node
    of each component; the components are played one after another.
    """

    def __init__(self, starts: Sequence[Hashable]) -> None:
        self.rows = np.zeros((_INITIAL_NODES, 3), np.int64)
        self._following: list[tuple[Hashable, Hashable]] = []
        self._numbers: dict[Hashable, int] = {}
        self.roots = np.array([self._node(state) for state in starts], np.int64)

    def _decide(self, state: Any) -> _Decision | None:
        """What to do in a state, or None to stop."""
        raise NotImplementedError

    def _node(self, state: Hashable) -> int:
        """Return the number of a state's node, creating the node if the state is new."""
        if state in self._numbers:
            return self._numbers[state]
        decision = self._decide(state)
        if decision is None:
            return _STOP
        number = len(self._following)
        if number == len(self.rows):
            self.rows = np.concatenate([self.rows, self.rows])
        self.rows[number] = decision.edge, _UNBUILT, _UNBUILT
        self._following.append((decision.if_found, decision.if_missing))
        self._numbers[state] = number
        return number

    def build(self, node: int, branch: int) -> int:
        """Build the child of `node` on the given branch, and return its number."""
        if_found, if_missing = self._following[node]
        child = self._node(if_found if branch == _IF_FOUND else if_missing)
        self.rows[node, branch] = child
        return child


class _OnComponents(_Decisions):
    """The diagram for a known graph. A state is the index of a component and the mask of its candidate edges."""

    def __init__(self, instance: Instance) -> None:
        self._parts = [(edges, BestPolicy(part, _MAX_STATES)) for edges, part in exact.components(instance)]
        super().__init__([(part, policy.everything) for part, (_, policy) in enumerate(self._parts)])

    def _decide(self, state: tuple[int, int]) -> _Decision | None:
        part, mask = state
        if not mask:
            return None
        edges, policy = self._parts[part]
        edge = policy.best_edges(policy.components(mask)[0])[0]
        if_found, if_missing = policy.after(mask, edge)
        return _Decision(edges[edge], (part, if_found), (part, if_missing))


class _OnHiddenGraph(_Decisions):
    def __init__(self, instance: Instance) -> None:
        self._policy = HiddenPolicy(instance, _MAX_STATES)
        super().__init__([self._policy.start])

    def _decide(self, state: State) -> _Decision | None:
        pair = self._policy.best_pair(state)
        return None if pair == NO_PAIR else _Decision(pair, *self._policy.after(state, pair))


@routine
def _play(game: Any, rows: Array, roots: Array, part: int, node: int) -> tuple[int, int, int]:
    """Play from `node` until the batch ends or a child is missing.

    Returns the (part, node, branch) of the missing child. At the end of the batch, the node is _STOP.
    """
    while True:
        while node != _STOP:
            branch = _IF_FOUND if probe(game, rows[node, _EDGE]) else _IF_MISSING
            if rows[node, branch] == _UNBUILT:
                return part, node, branch
            node = rows[node, branch]
        part += 1
        if part < len(roots):
            node = roots[part]
        elif next_replication(game):
            part = -1
        else:
            return 0, _STOP, 0


@dataclass(frozen=True)
class OptimalCommit(CommitAlgorithm):
    """The best possible policy, on instances that the exact solver can take."""

    deterministic = True

    def _role(self, instance: Instance) -> Role:
        return "ceiling"

    def settle(self, instance: Instance) -> Self:
        if isinstance(instance, AllPairs):
            check_for_play(instance.unlabelled)
        else:
            exact.check(instance)
        return self

    def prepare(self, instance: Instance) -> Any:
        if not isinstance(instance, AllPairs):
            return _OnComponents(instance)
        return _OnHiddenGraph(instance.unlabelled) if instance.unlabelled.m else _Decisions([])

    def _play_all(self, game: Any, state: _Decisions) -> None:
        # Play begins as if the last component of an earlier replication had just been finished.
        part, node, branch = _play(game, state.rows, state.roots, len(state.roots), _STOP)
        while node != _STOP:
            child = state.build(node, branch)
            part, node, branch = _play(game, state.rows, state.roots, part, child)
