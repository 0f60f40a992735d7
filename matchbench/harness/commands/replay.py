"""Tell a user where their algorithm failed, and play that replication alone: `matchbench run replay=N`."""

from collections.abc import Sequence
from typing import Any

from numba.extending import is_jitted

from matchbench.algorithms.core.protocol import Streams
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.phrasing import Phrasing
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.batches import finding_optimum, forget_prepared
from matchbench.harness.engine.jobs import Failure
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell
from matchbench.harness.plugins.faults import users_traceback
from matchbench.harness.store.tables import Row
from matchbench.harness.terminal.console import number, show_table, tell

_MAX_TRACEBACKS = 3
"""The most tracebacks that one command shows."""


def _replay_command(cell: Cell, replication: int, phrasing: Phrasing) -> str:
    instance = cell.source.spec
    if cell.member:
        # A family's graph and its realisations are reproduced by a single instance with that graph's seed.
        instance = {key: value for key, value in instance.items() if key != "draws"} | {"seed": cell.realisation_seed}
    keys: dict[str, Any] = {"seed": cell.realisation_seed} if cell.realisation_seed else {}
    keys["replay"] = replication
    return phrasing.command("run", {"instance": instance, "algorithm": cell.entry.spec}, keys)


class FailureTeller:
    """Shows where a user's algorithm failed. Of failures in the same place, it shows only the first."""

    def __init__(self, phrasing: Phrasing) -> None:
        self._phrasing = phrasing
        self._places: set[tuple[str, ...]] = set()

    def __call__(self, cell: Cell, failure: Failure) -> None:
        if cell.entry.code.is_ours or not failure.traceback:
            return
        place = cell.entry.label, *failure.frames
        if place in self._places or len(self._places) == _MAX_TRACEBACKS:
            return
        self._places.add(place)
        tell(f"{cell.entry.label} failed on {cell.source.label}:")
        tell(failure.traceback)
        if failure.replication is None:
            return
        tell(f"This plays replication {failure.replication} alone, in one process:")
        tell(f"  {_replay_command(cell, failure.replication, self._phrasing)}")
        if not failure.frames and is_jitted(getattr(cell.entry.algorithm, "play", None)):
            tell("Compiled code has no traceback. To get one, start that with NUMBA_DISABLE_JIT=1 in the environment.")


def _play(cell: Cell, replication: int) -> Row:
    opened = cell.entry.parcel.open()
    model, algorithm = opened.value
    streams = Streams.of(cell.realisation_seed, cell.instance)
    with opened.active():
        world = model.world_class(cell.instance)(cell.instance)
        with finding_optimum(cell.source.label):
            opt = world.optimum(streams.world, replication, 1)
        outcome = model.referee(algorithm, world, streams)(replication, opt)
    row = {"instance": cell.source.label, "algorithm": cell.entry.label, "replication": replication}
    row |= {"alg": float(outcome.alg[0]), "opt": float(opt[0]), "queries": int(outcome.queries[0])}
    return row | cell.record.parameters


def _replays(jobs: Sequence[RunSettings], catalogue: Catalogue) -> list[tuple[Cell, int]]:
    builder = GridBuilder(catalogue)
    return [(cell, settings.replay or 0) for settings in jobs for cell in builder.cells([settings])]


def _play_all(replays: list[tuple[Cell, int]]) -> list[Row]:
    try:
        return [_play(cell, replication) for cell, replication in replays]
    finally:
        forget_prepared()


def execute(jobs: Sequence[RunSettings], catalogue: Catalogue) -> list[Row]:
    """Replay each cell, and return a row for each. An algorithm's exception propagates to the caller's debugger."""
    return _play_all(_replays(jobs, catalogue))


def main(jobs: Sequence[RunSettings], catalogue: Catalogue) -> int:
    replays = _replays(jobs, catalogue)
    tell("Replaying in this process. Nothing is stored.")
    try:
        rows = _play_all(replays)
    except (Exception, SystemExit) as error:
        tell(users_traceback(error))
        return 1
    headers = ["instance", "algorithm", "replication", "alg", "opt", "queries"]
    show_table(headers, [[number(row[name]) for name in headers] for row in rows])
    return 0
