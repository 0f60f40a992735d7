"""A queue of calls, which may run beside a session's replications."""

import dataclasses
from collections import Counter, deque
from collections.abc import Iterable
from typing import Any

from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine.base import Engine, Lost
from matchbench.harness.engine.jobs import Call, Failure
from matchbench.harness.engine.losses import lost_message


class CallQueue:
    """Submits each call once, and again if it was lost. The call itself serves as its ticket."""

    def __init__(self, settings: EngineSettings) -> None:
        self._settings = settings
        self._attempts: Counter[str] = Counter()
        self._unfinished: set[str] = set()
        self._waiting: deque[Call] = deque()

    def add(self, calls: Iterable[Call]) -> None:
        for job in calls:
            if job.key not in self._unfinished:
                self._unfinished.add(job.key)
                self._waiting.append(job)

    def fill(self, engine: Engine) -> None:
        while self._waiting and engine.has_room():
            job = self._waiting.popleft()
            # Checkpoints load the cluster's head, so they are saved only on an attempt that could be the last.
            is_at_risk = engine.isolated and self._attempts[job.key] >= min(self._settings.retries, 1)
            terms: dict[str, Any] = {
                "time_limit": self._settings.time_limit,
                "isolated": engine.isolated,
                "is_at_risk": is_at_risk,
            }
            engine.submit(job, dataclasses.replace(job, **terms))

    def absorb(self, job: Call, result: Any) -> Any:
        """Return the call's result or `Failure`, or None if it was lost and has been queued again."""
        if isinstance(result, Lost):
            self._attempts[job.key] += result.began
            message = lost_message(result, self._attempts[job.key], self._settings)
            if not message:
                self._waiting.appendleft(job)
                return None
            result = Failure(message, partial=result.checkpoint)
        self._unfinished.remove(job.key)
        del self._attempts[job.key]
        return result
