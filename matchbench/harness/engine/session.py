"""A session: the run folder and the engine that one command uses."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import cast

from matchbench.algorithms.jit.cache import compilations
from matchbench.harness.config.command_keys import Settings, as_yaml
from matchbench.harness.engine.batches import forget_prepared
from matchbench.harness.engine.driver import Driver
from matchbench.harness.engine.naming import Namer
from matchbench.harness.engine.replications import Bundling, Replications
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.summary import Summary
from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.heartbeat import beating
from matchbench.harness.store.opening import held, writing
from matchbench.harness.store.remote import Location, location_of
from matchbench.harness.terminal import console


class Session(Driver):
    """Runs a command's work: `replicate` for cells, and `compute` for any other call. Both store their results."""

    @property
    def local_path(self) -> Path:
        """The run folder as a `Path`, for a command that does not accept a URL as `out`."""
        return cast(Path, self.folder.path)

    def replicate(
        self, wanted: Sequence[Cell], bundled: Bundling | None = None, are_timed: bool = True
    ) -> list[Summary]:
        """Compute the cells' missing replications, and return each cell's row of the summary.

        The cells of a family share one row. With `bundled`, results are also read from and written to the cache, in one
        file for each instance or row. If `are_timed` is false, `engine.time_limit` does not apply.
        """
        return Replications(self, are_timed).of_cells(wanted, bundled)

    def replicate_grid(self, namer: Namer, on_named: Callable[[list[Cell]], None]) -> list[Summary]:
        """Like `replicate`, for a grid whose cells are still being named. `on_named` is called with each new lot."""
        return Replications(self, are_timed=True, namer=namer).of_grid(namer, on_named)


def _new_folder(name: str) -> Path:
    stem = f"outputs/{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    path = Path(stem)
    number = 0
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}")
    return path


def out_of(settings: Settings, name: str) -> Location:
    """The folder that the settings name, or else a new one whose name begins with `name`."""
    return location_of(settings.out, settings.engine.wait) if settings.out else _new_folder(name)


@contextmanager
def open_session(
    command: str, jobs: Sequence[Settings], verbose: bool, on_ray: bool = False, out: Location | None = None
) -> Iterator[Session]:
    """Lock the jobs' folder, record their config in it, and yield a session.

    With `on_ray`, the automatic engine uses Ray from the start, and runs nothing in this process.
    """
    settings = jobs[0]
    with ExitStack() as stack:
        path = stack.enter_context(held(out or out_of(settings, command), console.tell))
        heartbeat = stack.enter_context(beating(path, command))
        folder = stack.enter_context(writing(path, command, console.tell))
        for cell in folder.cells.values():
            cell.current = False
        write_bytes(path / "config.yaml", as_yaml(jobs).encode(errors="replace"))
        stack.callback(forget_prepared)
        session = Session(folder, settings, stack, heartbeat, verbose, on_ray)
        compilations.listeners.append(session.on_compiling)
        stack.callback(compilations.listeners.remove, session.on_compiling)
        session.announce(f"Results: {path}")
        try:
            yield session
        finally:
            session.publish_last_status()
