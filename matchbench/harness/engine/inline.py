"""The engine that runs each job in the driver's own process."""

import socket
from typing import Any

from matchbench.harness.engine.base import Held, Job


class InlineEngine:
    isolated = False

    def __init__(self) -> None:
        self._waiting: list[tuple[Any, Job]] = []

    def size(self) -> int:
        return 1

    def workers(self) -> dict[str, int]:
        return {socket.gethostname(): 1}

    def has_room(self) -> bool:
        return not self._waiting

    def share(self, value: Any) -> Held:
        return Held(value)

    def submit(self, ticket: Any, job: Job) -> None:
        self._waiting.append((ticket, job))

    def collect(self, seconds: float = 0.0) -> list[tuple[Any, Any]]:
        waiting = self._waiting
        self._waiting = []
        return [(ticket, job(socket.gethostname())) for ticket, job in waiting]
