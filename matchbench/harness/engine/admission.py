"""What a worker must have in common with the driver."""

import importlib
import os
import sys

import numpy as np

from matchbench.algorithms.jit.sources import solver_version, source_digest
from matchbench.harness.engine.base import Surroundings


def versions() -> dict[str, str]:
    """All that decides a built-in algorithm's results, under the words for a worker that differs in it."""
    return {
        "other matchbench code": source_digest(),
        "another NumPy": np.__version__,
        "another highspy": solver_version(),
    }


def surroundings(ever_set: set[str]) -> Surroundings:
    """This process's surroundings. `ever_set` names the variables that its workers may have, and is added to."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    unset = [name for name in ever_set if name not in environment and not name.startswith("RAY_")]
    ever_set.update(environment)
    return Surroundings(os.getcwd(), [os.path.abspath(entry) for entry in sys.path], environment, unset)


def adopt(driver: Surroundings) -> None:
    """Take on the driver's surroundings. A worker outlasts a session, so it does this anew for each."""
    os.chdir(driver.folder)
    for name in driver.unset:
        os.environ.pop(name, None)
    os.environ.update(driver.environment)
    # Ray adds folders of its own package to a worker's path.
    rays = [entry for entry in sys.path if f"{os.sep}ray{os.sep}" in entry and entry not in driver.path]
    sys.path[:] = driver.path + rays
    importlib.invalidate_caches()
