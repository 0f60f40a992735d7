"""The small file in which a run says that it is alive, and how far it is. `matchbench status` reads it."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from matchbench.harness.config.urls import without_credentials
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.processes import this_process
from matchbench.harness.store.remote import Location, without_retries
from matchbench.harness.terminal import interrupts

FILE = ".status.json"
BEAT_SECONDS = 3.0
"""The interval between two writes of the file."""


class Heartbeat:
    """Writes the status file from a thread, so that it stays fresh while the driver is in a long step."""

    def __init__(self, folder: Location, command: str) -> None:
        self._path = without_retries(folder / FILE)
        self._fixed = {"command": command, "process": this_process(), "started": time.time()}
        self._standing: dict[str, Any] | None = None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)

    def update(self, standing: dict[str, Any]) -> None:
        """Set the progress that the following heartbeats report."""
        self._standing = standing | {"counted": time.time()}

    def _write(self, state: str, reason: str | None = None) -> None:
        content = self._fixed | {"state": state, "reason": reason, "updated": time.time(), "standing": self._standing}
        # Ignore the error: if the folder stays unwritable, the next write of results reports it.
        with suppress(StorageError):
            write_bytes(self._path, json.dumps(content).encode(), is_durable=False)

    def _keep_beating(self) -> None:
        while not self._ended.wait(BEAT_SECONDS):
            self._write("running")

    def begin(self) -> None:
        self._write("running")
        self._thread.start()

    def forget_standing(self) -> None:
        self._standing = None

    def end(self, state: str, reason: str | None = None) -> None:
        self._ended.set()
        self._thread.join()
        self._write(state, reason)


@contextmanager
def beating(folder: Location, command: str) -> Iterator[Heartbeat]:
    heartbeat = Heartbeat(folder, command)
    heartbeat.begin()
    stopped = partial(heartbeat.end, "stopped")
    interrupts.exit_actions.append(stopped)
    try:
        yield heartbeat
    except KeyboardInterrupt:
        stopped()
        raise
    except BaseException as error:
        heartbeat.end("failed", without_credentials(str(error) or type(error).__name__))
        raise
    finally:
        interrupts.exit_actions.remove(stopped)
    heartbeat.end("finished")
