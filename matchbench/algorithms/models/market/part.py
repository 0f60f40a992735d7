"""The parts that make an instance a market: its arrivals, its lengths of stay, and how a history is evaluated.

The instance's own graph is a pool of arcs, which carries the caps. With a file it is the file's pool, and with a
synthetic population it is empty.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, cast

from matchbench.algorithms.core.instance import Instance, part_of
from matchbench.algorithms.core.part import Part
from matchbench.algorithms.jit.arrays import Array
from matchbench.algorithms.models.market.synthetic import Synthetic

StayLaw = Literal["exponential", "constant", "endless"]
Optimum = Literal["auto", "exact", "bound"]


class Dates(NamedTuple):
    """The history that a file records. A missing date is NaN."""

    arrival: Array
    """Each vertex's arrival time. A vertex without one never arrives."""
    departure: Array
    """Each vertex's departure time."""
    absences: Array
    """A row for each temporary absence: the vertex, the start and the end."""
    fails: Array | None = None
    """A mask of the arcs whose tests are recorded as failed, or None."""


@dataclass(frozen=True, eq=False)
class Dated(Part):
    """The dates of a pool that is to be replayed."""

    dates: Dates

    name = "dates"
    how_to_drop = "set instance.dates=false"

    def for_edges(self, edges: Array) -> Self:
        fails = self.dates.fails
        return self if fails is None else replace(self, dates=self.dates._replace(fails=fails[edges]))

    def _as_bytes(self) -> list[bytes]:
        return [b"dates" + array.tobytes() for array in self.dates if array is not None]

    def content(self, instance: Instance) -> Sequence[bytes]:
        """A deterministic history seeds only the algorithm's coins, which must not depend on where its clock starts."""
        return [] if instance.certain else self._as_bytes()

    def further_content(self, instance: Instance) -> Sequence[bytes]:
        return self._as_bytes() if instance.certain else []


@dataclass(frozen=True, eq=False)
class MarketPart(Part):
    """A market's parameters. People arrive at random, or on their own dates if the instance is `Dated`."""

    synthetic: Synthetic | None
    """The population to draw from, or None if people are the instance's own vertices or copies of them."""
    arrival_rate: float
    """The mean number of pairs that arrive per unit of time."""
    altruist_rate: float
    """The mean number of altruists that arrive per unit of time."""
    stays: StayLaw
    """The distribution of the length of a stay."""
    mean_stay: float
    """The mean length of a stay."""
    horizon: float
    """The time at which arrivals stop."""
    warm_up: float
    """The time from which the loss, the wait and the pool's size are measured."""
    warning: bool
    """Whether a policy is told when someone is about to leave."""
    optimum: Optimum
    """Whether the hindsight optimum must be exact, is always an upper bound, or is exact where affordable."""
    is_fixed_replay: bool = False
    """Whether this is a replay in which no arrival or departure is random."""
    start: float = 0.0
    """The time at which a history begins, which in a replay is the first arrival."""

    name = "arrivals and departures"
    how_to_drop = "a market takes market_greedy, market_patient, match_runs or a MarketAlgorithm"
    chance_key = None

    @property
    def is_certain(self) -> bool:
        return self.is_fixed_replay

    @property
    def has_weights(self) -> bool:
        return bool(self.synthetic and self.synthetic.max_score > 1 and self.synthetic.score_seed is not None)

    def graph_content(self) -> bytes | None:
        return self.synthetic.graph_content(bool(self.altruist_rate)) if self.synthetic else None

    def _flow(self) -> bytes:
        flow = self.arrival_rate, self.altruist_rate, self.stays, self.mean_stay, self.horizon
        return f"market {flow}".encode()

    def content(self, instance: Instance) -> Sequence[bytes]:
        if instance.certain:
            return []  # As for `Dated`.
        if self.synthetic:
            return self.synthetic.content(bool(self.altruist_rate), self._flow())
        return [self._flow()]

    def further_content(self, instance: Instance) -> Sequence[bytes]:
        judging = repr((self.warm_up, self.warning, self.optimum)).encode()
        if self.synthetic:
            return [*self.synthetic.further_content(bool(self.altruist_rate)), judging]
        return [self._flow(), judging] if instance.certain else [judging]


def market_of(instance: Instance) -> MarketPart:
    """The part of an instance that is known to be a market."""
    return cast(MarketPart, part_of(instance, MarketPart))
