"""A queue of calls, which may run beside a session's replications."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Engine, Lost
from matchbench.harness.engine.jobs import Call, Failure
from matchbench.harness.engine.losses import lost_message


class CallQueue:
    """Submits each call once, and again if it was lost. The call itself serves as its ticket."""

    def __init__(self, settings: EngineSettings) -> None:
        self._settings = settings
        self._losses: dict[str, int] = {}
        """For each unfinished call, by its key, the number of attempts that were lost."""
        self._waiting: deque[Call] = deque()

    def add(self, calls: Iterable[Call]) -> None:
        for job in calls:
            if job.key not in self._losses:
                self._losses[job.key] = 0
                self._waiting.append(job)

    def fill(self, engine: Engine) -> None:
        while self._waiting and engine.has_room():
            job = self._waiting.popleft()
            # Checkpoints load the cluster's head, so they are saved only on an attempt that could be the last.
            is_at_risk = engine.isolated and self._losses[job.key] >= min(self._settings.retries, 1)
            limit = self._settings.time_limit
            engine.submit(job, replace(job, time_limit=limit, isolated=engine.isolated, is_at_risk=is_at_risk))

    def absorb(self, job: Call, result: Any) -> Any:
        """Return the call's result or `Failure`, or None if it was lost and has been queued again."""
        if isinstance(result, Lost):
            self._losses[job.key] += result.began
            message = lost_message(result, self._losses[job.key], self._settings)
            if not message:
                self._waiting.appendleft(job)
                return None
            result = Failure(message, partial=result.checkpoint)
        del self._losses[job.key]
        return result
