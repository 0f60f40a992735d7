"""Decide whether a batch or a call that was lost is run again."""

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Lost
from matchbench.harness.engine.watchdog import GRACE_SECONDS


def lost_message(lost: Lost, attempts: int, settings: EngineSettings) -> str | None:
    """The reason to give up on work that has been lost `attempts` times, or None if it should run again."""
    if not lost.began:
        return None
    limit = settings.time_limit
    # A death after the time limit is most likely caused by the watchdog, so one retry is enough.
    if limit and lost.died and lost.seconds > limit + GRACE_SECONDS and attempts > min(settings.retries, 1):
        return f"its process died after {lost.seconds:.0f} s: it passed the time limit of {limit:g} s, or crashed"
    if attempts <= settings.retries:
        return None
    what = "its process died" if lost.died else "its instance could not be fetched"
    return f"{what} {attempts} times ({lost.reason})"
