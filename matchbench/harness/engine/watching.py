"""Report and limit the long steps that a command takes in its own process, in a session or before one."""

from collections.abc import Iterator
from contextlib import contextmanager

from matchbench.algorithms.core import progress
from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import EngineError
from matchbench.harness.terminal.console import tell


@contextmanager
def watched(settings: EngineSettings) -> Iterator[None]:
    """Report long steps within the block. An optimum that times out outside any cell ends the command."""
    try:
        with progress.report_status_to(tell, settings.optimum_time_limit):
            yield
    except progress.TimeLimit as error:
        raise EngineError(str(error)) from None
