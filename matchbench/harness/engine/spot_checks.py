"""The job that replays a few replications of a user's algorithm, and compares the results with the stored ones."""

import io
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.protocol import Replicator, Streams, World
from matchbench.algorithms.core.streams import stream_key
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.fits import Contender
from matchbench.harness.instances.building.holders import Holder
from matchbench.harness.plugins.libraries import is_ours
from matchbench.harness.plugins.parcels import copied
from matchbench.harness.store.tally import Spot

_MIN_REPLAYS = 4
"""This many replications are replayed, however long they take."""
_FIRST_SET_UP_SECONDS = 2.0
"""The first set-up may import a library, so up to this much of its time is not counted."""
_DIAGNOSIS_SECONDS = 2.0
"""The time budget for finding out why a result differs."""
_MAX_DIAGNOSIS_SET_UPS = 16
"""The most fresh set-ups that are compared with the first one to find that out."""
_RELATIVE_TOLERANCE = 1e-9
"""Values of ALG this close count as equal, since the same weights may be added in another order."""

SAME = ""
_CARRIES_STATE = (
    "Most likely it keeps something from one replication to the next, such as a counter or a generator that prepare "
    "made; reset that at the start of each replication. Or something differs between workers, or has changed during "
    "the run: a file, a random draw that it has cached, or the order of a set of strings"
)
_NOT_DETERMINISTIC = (
    "It says that it is deterministic, but its results depend on mb.coin or rng; remove deterministic = True"
)
_DRAWS_IN_PREPARE = (
    "Most likely prepare draws at random, so that each worker plays another algorithm; draw in play instead, with "
    "mb.coin(game), or with rng in a model of your own"
)
_DRAWS_ELSEWHERE = (
    "Most likely it uses random, numpy.random or the clock, or keeps something in a global; take all randomness from "
    "mb.coin(game) in play, or from rng in plan; in a model of your own, from the rng of realise and of play"
)


class Sample(NamedTuple):
    """Some replications of one cell, with their stored results, in the order in which they are to be played."""

    holder: Holder
    seed: int
    spots: dict[int, Spot]


@contextmanager
def silenced() -> Iterator[None]:
    """Suppress standard output and breakpoints, for replications that the user has already seen."""
    hook = sys.breakpointhook
    sys.breakpointhook = lambda *arguments, **options: None
    try:
        with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding="utf-8", errors="replace")):
            yield
    finally:
        sys.breakpointhook = hook


def _are_equal(first: Spot, second: Spot) -> bool:
    return first.queries == second.queries and math.isclose(first.alg, second.alg, rel_tol=_RELATIVE_TOLERANCE)


def _has_own_prepare(algorithm: Any) -> bool:
    """Whether the user wrote a `prepare`. The one that comes from a base class of ours draws nothing."""
    prepare = getattr(algorithm, "prepare", None)
    return prepare is not None and not is_ours(str(getattr(prepare, "__module__", "")))


def _agree(first: Sequence[Spot], second: Sequence[Spot]) -> bool:
    return all(map(_are_equal, first, second))


class _Replayer:
    """Sets an algorithm up and plays it, and counts the seconds of each."""

    def __init__(self, contender: Contender, watchdog: Callable[[], Watchdog]) -> None:
        self._contender = contender
        self._watchdog = watchdog
        self.set_up_seconds = 0.0
        self.play_seconds = 0.0
        self.played = 0
        self._uncounted = _FIRST_SET_UP_SECONDS

    def _count_set_up(self, seconds: float) -> None:
        self.set_up_seconds += max(seconds - self._uncounted, 0)

    def world_of(self, sample: Sample) -> World:
        with Watchdog() as watch:
            instance = sample.holder.get()
            world = self._contender.model.world_class(instance)(instance)
        self._count_set_up(watch.seconds)
        return world

    def set_up(self, sample: Sample, world: World, other_coins: bool = False) -> Replicator:
        """A new copy of the algorithm, after a `prepare` of its own."""
        model, algorithm = self._contender
        streams = Streams.of(sample.seed, world.instance)
        if other_coins:
            streams = streams._replace(coins=stream_key("other coins", int(streams.coins), self.played))
        with self._watchdog() as watch:
            replicate = model.referee(copied(algorithm), world, streams)
        self._count_set_up(watch.seconds)
        self._uncounted = 0.0
        return replicate

    def play(self, replicate: Replicator, sample: Sample, number: int) -> Spot:
        opt = sample.spots[number].opt
        with self._watchdog() as watch:
            outcome = replicate(number, np.array([opt]))
        self.play_seconds += watch.seconds
        self.played += 1
        return Spot(float(outcome.alg[0]), opt, int(outcome.queries[0]))

    def likely_cause(self, sample: Sample, world: World, differing: int) -> str:
        """Guess why replication `differing` gave another result, by comparing fresh set-ups of the algorithm.

        If those agree with each other, the stored results most likely depended on what had been played before them.
        """
        deadline = self.set_up_seconds + self.play_seconds + _DIAGNOSIS_SECONDS
        numbers = [differing, *(number for number in sample.spots if number != differing)][:_MIN_REPLAYS]

        def results(replicate: Replicator) -> list[Spot]:
            return [self.play(replicate, sample, number) for number in numbers]

        first_set_up = self.set_up(sample, world)
        first = results(first_set_up)
        algorithm = self._contender.algorithm
        for _ in range(_MAX_DIAGNOSIS_SET_UPS):
            if not _agree(first, results(self.set_up(sample, world))):
                is_steady = all(_agree(first, results(first_set_up)) for _ in range(2))
                return _DRAWS_IN_PREPARE if is_steady and _has_own_prepare(algorithm) else _DRAWS_ELSEWHERE
            if self.set_up_seconds + self.play_seconds > deadline:
                break
        if algorithm.deterministic and _agree(first, [sample.spots[number] for number in numbers]):
            return _NOT_DETERMINISTIC
        return _CARRIES_STATE


def play_again(
    samples: Sequence[Sample],
    seconds: float,
    wants_cause: bool,
    contender: Contender,
    watchdog: Callable[[], Watchdog],
    checkpoint: Any,
) -> str:
    """Replay the samples, and return `SAME`, or else a description of the first difference.

    This takes up to about `seconds`. Until set-ups have used half of that, each replication gets a fresh set-up,
    because where nothing else is random, a single new set-up may give the same results by chance. An algorithm that
    claims to be deterministic is given other random numbers.
    """
    replayer = _Replayer(contender, watchdog)
    other_coins = bool(contender.algorithm.deterministic)
    with silenced():
        for sample in samples:
            if replayer.set_up_seconds > seconds / 2 and replayer.played >= _MIN_REPLAYS:
                break
            world = replayer.world_of(sample)
            replicate = None
            for number, stored in sample.spots.items():
                if replicate is None or replayer.set_up_seconds <= seconds / 2:
                    replicate = replayer.set_up(sample, world, other_coins)
                if not _are_equal(stored, replayer.play(replicate, sample, number)):
                    return replayer.likely_cause(sample, world, number) if wants_cause else "it differs"
                if replayer.play_seconds > seconds / 2 and replayer.played >= _MIN_REPLAYS:
                    return SAME
    return SAME
