"""What a worker must have in common with the driver."""

import importlib
import os
import sys

import numpy as np

from matchbench.algorithms.jit.sources import solver_version, source_digest
from matchbench.harness.engine.base import ProcessContext


def versions() -> dict[str, str]:
    """The versions that decide a built-in algorithm's results.

    Each key is the phrase that an error message uses for a worker whose version differs.
    """
    return {
        "other matchbench code": source_digest(),
        "another NumPy": np.__version__,
        "another highspy": solver_version(),
    }


def process_context(ever_set: set[str]) -> ProcessContext:
    """This process's working directory, `sys.path` and environment.

    `ever_set` names the environment variables that its workers may have. The current ones are added to it.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    unset = [name for name in ever_set if name not in environment and not name.startswith("RAY_")]
    ever_set.update(environment)
    return ProcessContext(os.getcwd(), [os.path.abspath(entry) for entry in sys.path], environment, unset)


def adopt(driver: ProcessContext) -> None:
    """Give this worker the driver's working directory, `sys.path` and environment.

    A worker can outlive a session, so this is repeated for each session.
    """
    os.chdir(driver.folder)
    for name in driver.unset:
        os.environ.pop(name, None)
    os.environ.update(driver.environment)
    # Ray adds folders of its own package to a worker's path.
    rays = [entry for entry in sys.path if f"{os.sep}ray{os.sep}" in entry and entry not in driver.path]
    sys.path[:] = driver.path + rays
    importlib.invalidate_caches()
