"""Play the exactly solved best query-commit policy."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Effort, Role
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.jit.decorators import routine
from matchbench.algorithms.models.commit import exact
from matchbench.algorithms.models.commit.best_policy import BestPolicy
from matchbench.algorithms.models.commit.referee import CommitAlgorithm
from matchbench.algorithms.models.commit.rules import Game, next_replication, probe

# The columns of a node's row.
_EDGE, _IF_FOUND, _IF_MISSING = range(3)
# In place of a node.
_STOP = -1
_UNBUILT = -2


class _Decisions:
    """The policy as a decision diagram, built as far as play has needed it.

    A node stands for a component and its candidates; its row holds the edge to probe and the two
    nodes that follow. `roots` has the first node of each component.
    """

    def __init__(self, instance: Instance) -> None:
        max_states = Effort(fractions=False).max_states
        self.parts = [(edges, BestPolicy(part, max_states)) for edges, part in exact.components(instance)]
        self.rows = np.zeros((1024, 3), np.int64)
        self.states: list[tuple[int, int, int]] = []
        self.numbers: dict[tuple[int, int], int] = {}
        roots = [self._node(part, policy.everything) for part, (_, policy) in enumerate(self.parts)]
        self.roots = np.array(roots, np.int64)

    def _node(self, part: int, mask: int) -> int:
        """The number of the node for some candidates of a component. It is made if it is new."""
        if not mask:
            return _STOP
        if (part, mask) not in self.numbers:
            edges, policy = self.parts[part]
            edge = policy.best_edges(policy.components(mask)[0])[0]
            if len(self.states) == len(self.rows):
                self.rows = np.concatenate([self.rows, self.rows])
            self.rows[len(self.states)] = edges[edge], _UNBUILT, _UNBUILT
            self.numbers[part, mask] = len(self.states)
            self.states.append((part, mask, edge))
        return self.numbers[part, mask]

    def build(self, node: int, branch: int) -> int:
        """Fill in one of the two nodes that follow a node, and return it."""
        part, mask, edge = self.states[node]
        _, policy = self.parts[part]
        if_found, if_missing = policy.after(mask, edge)
        child = self._node(part, if_found if branch == _IF_FOUND else if_missing)
        self.rows[node, branch] = child
        return child


@routine
def _play(game: Game, rows: Array, roots: Array, part: int, node: int) -> tuple[int, int, int]:
    """Play on from `node` until the batch ends, or return the (part, node, branch) that is not built."""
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

    @property
    def deterministic(self) -> bool:
        return True

    def _role(self, instance: Instance) -> Role:
        return "ceiling"

    def settle(self, instance: Instance) -> Self:
        exact.check(instance)
        return self

    def prepare(self, instance: Instance) -> Any:
        return _Decisions(instance)

    def _play_all(self, game: Game, state: _Decisions) -> None:
        # Play begins as if the last component of an earlier replication had just been finished.
        part, node, branch = _play(game, state.rows, state.roots, len(state.roots), _STOP)
        while node != _STOP:
            child = state.build(node, branch)
            part, node, branch = _play(game, state.rows, state.roots, part, child)
