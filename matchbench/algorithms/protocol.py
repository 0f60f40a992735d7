"""What the harness knows of algorithms and models.

An `Algorithm` is a frozen set of parameters with the methods that its model asks for. A `Model`
says which instances it takes, and its referee turns an algorithm into a `Replicator`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from matchbench.algorithms.instance import Instance
from matchbench.algorithms.jit import Array, Key
from matchbench.algorithms.streams import stream_key


class Streams(NamedTuple):
    """`world` draws the realisations that are scored; `coins` is the algorithm's own randomness."""

    world: Key
    coins: Key

    @classmethod
    def of(cls, seed: int, instance: Instance) -> "Streams":
        return cls(stream_key("world", seed, instance.digest), stream_key("coins", seed, instance.digest))


@dataclass
class Outcome:
    """What the referee counted in a run of replications. Each array has an entry for each."""

    alg: Array
    queries: Array
    max_degree: int
    extras: Mapping[str, Array] = field(default_factory=dict)


def joined(parts: Sequence[Outcome]) -> Outcome:
    """Consecutive runs as one."""
    if len(parts) == 1:
        return parts[0]
    return Outcome(
        np.concatenate([part.alg for part in parts]),
        np.concatenate([part.queries for part in parts]),
        max(part.max_degree for part in parts),
        {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
    )


Replicator = Callable[[int, Array], Outcome]
"""Plays the replications from a given number on, one for each entry of their optimum."""


class Algorithm:
    """The base of all algorithms. Make a subclass a dataclass: its fields are its parameters."""

    model: ClassVar[str]
    _is_optimum: ClassVar[bool] = False

    @property
    def deterministic(self) -> bool:
        """Whether the algorithm is known to use no randomness of its own."""
        return False

    @property
    def _extras(self) -> Mapping[str, Literal["mean", "max", "share"]]:
        """Further figures of each replication, and how the summary reports each."""
        return {}

    def _block(self, instance: Instance) -> int:
        """How many consecutive replications share a random plan, and so are not independent."""
        return 1

    @property
    def _uses_numpy(self) -> bool:
        """Whether it draws from a NumPy generator, whose streams may change with NumPy's version."""
        return False

    def _guarantee(self, instance: Instance) -> float | None:
        """The ratio that its paper proves for instances of this kind, under the paper's own parameters."""
        return None

    def settle(self, instance: Instance) -> Self:
        """Fill in parameters that depend on the instance; raise `InputError` if it does not suit."""
        return self


class Exact(NamedTuple):
    """E[OPT], the best policy's mean and a named algorithm's; as fractions where those were affordable."""

    opt: float | Fraction
    best: float | Fraction
    alg: float | Fraction | None = None


class Effort(NamedTuple):
    """Whether a solver should go on to exact fractions, and how many states it may visit."""

    fractions: bool
    max_states: int = 20_000_000


class Solver(NamedTuple):
    """A model's exact computation. `check` refuses at once an instance past its size limit."""

    check: Callable[[Instance, Algorithm | None], None]
    solve: Callable[[Instance, Algorithm | None, Effort], Exact]


class Model(NamedTuple):
    """`check` raises `InputError` for an instance that the model cannot take.

    `referee(algorithm, simulator, streams)` does the algorithm's costly set-up, once.
    `bound` is what no policy's mean can exceed.
    """

    check: Callable[[Instance], None]
    referee: Callable[..., Replicator]
    solver: Solver | None = None
    bound: Callable[[Instance], float] | None = None
