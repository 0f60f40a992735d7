"""The small file in which a run says that it is alive, and how far it is. `matchbench status` reads it."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from matchbench.harness.config.urls import without_keys
from matchbench.harness.store.errors import StorageError
from matchbench.harness.store.files import write_bytes
from matchbench.harness.store.processes import this_process
from matchbench.harness.store.remote import Location, without_patience
from matchbench.harness.terminal import interrupts

FILE = ".status.json"
BEAT_SECONDS = 3.0


class Heartbeat:
    """A thread writes it, so it goes on while the driver is in a long step."""

    def __init__(self, folder: Location, command: str) -> None:
        self._path = without_patience(folder / FILE)
        self._fixed = {"command": command, "process": this_process(), "started": time.time()}
        self._standing: dict[str, Any] | None = None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep_beating, daemon=True)

    def update(self, standing: dict[str, Any]) -> None:
        """What the next beats are to say of the run."""
        self._standing = standing | {"counted": time.time()}

    def _write(self, state: str, reason: str | None = None) -> None:
        content = self._fixed | {"state": state, "reason": reason, "updated": time.time(), "standing": self._standing}
        # A run that cannot write will hear of it when it has something to lose.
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
    interrupts.last_words.append(stopped)
    try:
        yield heartbeat
    except KeyboardInterrupt:
        stopped()
        raise
    except BaseException as error:
        heartbeat.end("failed", without_keys(str(error) or type(error).__name__))
        raise
    finally:
        interrupts.last_words.remove(stopped)
    heartbeat.end("finished")
