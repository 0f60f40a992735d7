"""Compile a grid's kernels in parallel.

Numba compiles one function at a time in a process. So once a run begins to compile, a process on each spare core plays
the run's built-in algorithms on small subgraphs of their instances, starting from the end of the grid. The run gets the
compiled kernels through the cache on disk, whose locks keep any kernel from being compiled twice. The results of
playing are discarded.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.protocol import Algorithm, Model, Streams, late_kernels_of
from matchbench.algorithms.jit.sources import PACKAGE
from matchbench.harness.engine.cores import usable_cores
from matchbench.harness.instances.building.holders import InMemory

if TYPE_CHECKING:
    from matchbench.harness.grid.cells import Cell

MAX_PROCESSES = 4
"""The most extra processes that compile."""
_MAX_CELLS = 2000
"""The most cells that are searched for kernels to compile."""
_SUBGRAPH_EDGES = 40
"""The number of edges in the subgraph on which an algorithm is played."""
_MAX_VERTICES = 20_000
"""No algorithm is played on a subgraph of an instance with more vertices than this."""
_POLL_SECONDS = 0.2
"""How often a compiling process checks that the run is still alive."""


def _play_once(model: Model, algorithm: Algorithm, instance: Instance) -> None:
    world = model.world_class(instance)(instance)
    model.referee(algorithm, world, Streams.of(0, instance))(0, np.zeros(1))


def _pieces(cells: Iterable["Cell"]) -> list[Callable[[], None]]:
    """Functions that trigger compilation: the optimum's late kernels first, then the algorithms in reverse order."""
    of_worlds: dict[Callable[[], None], None] = {}
    of_algorithms = {}
    in_memory = (cell for cell in cells if isinstance(cell.source.holder, InMemory))
    for cell in islice(in_memory, _MAX_CELLS):
        instance = cell.instance
        model = cell.entry.model
        of_worlds |= dict.fromkeys(late_kernels_of(model.world_class(instance), instance))
        kind = type(cell.entry.algorithm), instance.weighted, model.world_class(instance)
        if cell.entry.code.is_ours and kind not in of_algorithms and instance.n <= _MAX_VERTICES:
            subgraph = instance.subgraph(np.arange(min(instance.m, _SUBGRAPH_EDGES))).replace(labels=None)
            entry = cell.entry if cell.is_settled else cell.entry.settled(cell.source)
            of_algorithms[kind] = partial(_play_once, model, entry.algorithm, subgraph)
    return [*of_worlds, *reversed(of_algorithms.values())]


def _launch(pieces: list[Callable[[], None]]) -> "subprocess.Popen[bytes]":
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryFile() as file:
        pickle.dump(pieces, file)
        file.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=file,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        )


class Rehearsal:
    """The background processes that compile the kernels of some cells."""

    def __init__(self, cells: Iterable["Cell"]) -> None:
        self._cells = cells
        self._has_begun = False
        self._processes: list[subprocess.Popen[bytes]] = []

    def begin(self) -> None:
        if self._has_begun:
            return
        self._has_begun = True
        pieces = _pieces(self._cells)
        count = min(usable_cores() - 1, MAX_PROCESSES, len(pieces))
        # Without these processes the run is only slower.
        with suppress(OSError, pickle.PicklingError):
            for number in range(count):
                self._processes.append(_launch(pieces[number::count]))

    def close(self) -> None:
        """Kill the processes. That is safe at any moment, since Numba renames a cache file into place when done."""
        self._has_begun = True
        for process in self._processes:
            process.kill()
            process.wait()


def _end_with(parent: int) -> None:
    """Exit when the parent process has gone. A run that is killed cannot end this process itself."""
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(0)


def _main() -> None:
    threading.Thread(target=_end_with, args=[int(sys.argv[1])], daemon=True).start()
    for piece in pickle.load(sys.stdin.buffer):
        # An algorithm may refuse the small subgraph. The run then compiles its kernels itself.
        with suppress(Exception):
            piece()


if __name__ == "__main__":
    _main()
