"""For `make coverage`: the false positive rate and the power of the comparison on a suite's mean.

With many rivals each interval is widened (Bonferroni), which makes false positives rare and lowers the power. So two
equally good algorithms are also tested as the only pair, with one unadjusted 95% interval.
"""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numba
import numpy as np

import matchbench as mb
from matchbench.harness.commands import compare
from matchbench.harness.comparing.entrants import Entrant, rival_entrants
from matchbench.harness.comparing.suites import read_suite
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.statistics.intervals import TAIL
from matchbench.harness.statistics.mean_differences import mean_difference
from matchbench.harness.statistics.paired import Paired
from matchbench.harness.statistics.rows import load_scores
from matchbench.harness.store.folder import RunFolder

RIVAL = "greedy_commit order=random"
REST_PROBABILITY = 0.0283
"""How often `Resting` does nothing. The rival's mean ratio on the patience suite is 0.707, so this costs 0.02."""


class Shuffled(mb.CommitAlgorithm):
    """Greedy in a random order."""

    def prepare(self, instance: mb.Instance) -> int:
        return instance.m

    @staticmethod
    @numba.njit
    def play(game: Any, edges: int) -> None:
        for edge in np.argsort(np.array([mb.coin(game) for _ in range(edges)])):
            if mb.can_probe(game, edge):
                mb.probe(game, edge)


class Resting(Shuffled):
    """Greedy in a random order, which now and then does nothing."""

    @staticmethod
    @numba.njit
    def play(game: Any, edges: int) -> None:
        if mb.coin(game) >= REST_PROBABILITY:
            for edge in np.argsort(np.array([mb.coin(game) for _ in range(edges)])):
                if mb.can_probe(game, edge):
                    mb.probe(game, edge)


class FirstProbe(mb.CommitAlgorithm):
    deterministic = True

    def prepare(self, instance: mb.Instance) -> np.ndarray:
        return np.arange(instance.m)

    @staticmethod
    @numba.njit
    def play(game: Any, order: np.ndarray) -> None:
        for edge in order:
            if mb.can_probe(game, edge):
                mb.probe(game, edge)


class LastProbe(FirstProbe):
    def prepare(self, instance: mb.Instance) -> np.ndarray:
        return np.arange(instance.m)[::-1].copy()


class FirstEdge(mb.OnlineAlgorithm):
    deterministic = True

    def prepare(self, instance: mb.Instance) -> int:
        return 0

    @staticmethod
    @numba.njit
    def play(game: Any, place: int) -> None:
        while mb.next_arrival(game) >= 0:
            edges = mb.edges_to_assign(game)
            if len(edges):
                mb.assign(game, edges[place])


class LastEdge(FirstEdge):
    def prepare(self, instance: mb.Instance) -> int:
        return -1


FIRST_AND_LAST = {"commit": [FirstProbe, LastProbe], "online": [FirstEdge, LastEdge]}
PAIR_SUITES = ("commit", "online", "online_hidden")


def first_minus_last(name: str, seed: int, replications: int | None = None) -> list[Paired]:
    """On each instance of a suite, the paired difference between greedy by the first edge and greedy by the last."""
    suite = read_suite(name, Catalogue())
    instances = [{key: value for key, value in entry.items() if key != "catches"} for entry in suite.instances]
    keys: dict[str, Any] = {"replications": replications or suite.replications, "engine": "inline", "report": False}
    with tempfile.TemporaryDirectory() as out:
        rows = mb.run(instances, FIRST_AND_LAST[suite.model], seed=seed, out=out, **keys)
        scores = load_scores(RunFolder(Path(out)), set(rows.cell))
    return [Paired(scores[a], scores[b], TAIL) for a, b in zip(rows.cell[::2], rows.cell[1::2], strict=True)]


def is_called_different(name: str, seed: int) -> bool:
    _, low, high = mean_difference(first_minus_last(name, seed))
    return not low <= 0 <= high


class Verdicts(NamedTuple):
    """What one `compare` says of `Shuffled`, which is as good as `RIVAL`, and of `Resting`, which is worse."""

    equal_is_told_apart: bool
    equal_is_told_apart_on_an_instance: bool
    resting_is_behind: bool
    resting_difference: float


def _quick_rivals(*arguments: Any) -> list[Entrant]:
    """The built-in rivals, with a look-ahead that samples nothing. Only their number bears on the verdicts here."""
    rivals = rival_entrants(*arguments)
    (place,) = (place for place, rival in enumerate(rivals) if rival.name == "commit_lookahead")
    (entry,) = GridBuilder(Catalogue()).algorithms({"name": "commit_lookahead", "samples": 0, "exact_play": False})
    rivals[place] = rivals[place]._replace(entry=entry)
    return rivals


def among_all_rivals(seed: int) -> Verdicts:
    keys: dict[str, Any] = {"quiet": True, "cache": False, "engine": "inline"}
    with mock.patch.object(compare, "rival_entrants", _quick_rivals):
        board = mb.compare([Shuffled, Resting], suite="patience", seed=seed, **keys)
    means = {row["algorithm"]: row for row in board.attrs["overall"] if row["rival"] == RIVAL}
    duels = [row for row in board.attrs["comparison"] if (row["algorithm"], row["rival"]) == ("Shuffled", RIVAL)]
    return Verdicts(
        equal_is_told_apart=means["Shuffled"]["outcome"] != "tied",
        equal_is_told_apart_on_an_instance=any(duel["outcome"] != "tied" for duel in duels),
        resting_is_behind=means["Resting"]["outcome"] == "behind",
        resting_difference=means["Resting"]["difference"],
    )
