"""The driver's connection to a pool of actors: on the caller's own Ray, a cluster at an address, or a private Ray."""

import atexit
import ipaddress
import os
import queue
import secrets
import shutil
import site
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, ClassVar, Protocol
from urllib.parse import urlsplit

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.jit.locks import lock
from matchbench.algorithms.jit.sources import PACKAGE
from matchbench.harness.config.command_keys import RAY_JOB_VARIABLE
from matchbench.harness.engine.base import EngineError
from matchbench.harness.engine.messages import Fatal, Stop, ToDriver, ToPool
from matchbench.harness.engine.ray_relay import LOCK_FILE, main

_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
"""Despite its name, 0 keeps Ray on loopback on Linux too."""
_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off:", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_PREFIX = "mb-ray-"


class Link(Protocol):
    """A connection to a pool. `ever_set` names all the environment variables that its workers have been given."""

    is_private: bool
    ever_set: set[str]

    def send(self, message: ToPool) -> None: ...

    def receive(self, seconds: float) -> ToDriver | None:
        """The next message, or None if none comes in that time."""

    def release(self, reusable: bool) -> None:
        """End the session. If the pool is `reusable`, a later session may use it."""


class _Thread:
    """A pool in a thread of this process, for a Ray that the caller has started."""

    is_private = False

    def __init__(self) -> None:
        self._inbox: queue.Queue[Any] = queue.Queue()
        self._outbox: queue.Queue[ToDriver] = queue.Queue()
        self.ever_set: set[str] = set()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        from matchbench.harness.engine.ray_pool import Pool

        try:
            Pool(self._inbox, self._outbox.put, private=False).serve()
        except Exception as error:
            self._outbox.put(Fatal(f"Ray could not go on: {error}"))

    def send(self, message: ToPool) -> None:
        self._inbox.put(message)

    def receive(self, seconds: float) -> ToDriver | None:
        try:
            return self._outbox.get(timeout=seconds)
        except queue.Empty:
            return None

    def release(self, reusable: bool) -> None:
        self._inbox.put(Stop())


def _scratch_folder() -> Path:
    """Make a folder for Ray's sockets and logs, and remove the folders left by relays that were killed."""
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    # A socket's whole path must fit in 107 bytes.
    if len(parent) > 20:
        parent = "/tmp"
    for claim in Path(parent).glob(f"{_PREFIX}*/{LOCK_FILE}"):
        with suppress(OSError), open(claim, "r+") as stale:
            if lock(stale.fileno(), wait=False):
                shutil.rmtree(claim.parent)
    try:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    except OSError as error:
        raise EngineError(f"cannot make a folder for Ray in {parent}: {error.strerror}; set RAY_TMPDIR") from None
    # With this file in its HOME, Ray does not ask the clouds' metadata addresses where it is.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return folder


def _is_loopback(address: str) -> bool:
    """Whether the address is on this machine.

    Raises `InputError` if nothing listens there, since Ray would keep trying for minutes.
    """
    if address == "auto":
        return False
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if not (parts.hostname and parts.port):
            raise ValueError("expected host:port or auto")
        with socket.create_connection((parts.hostname, parts.port), timeout=10) as connection:
            return ipaddress.ip_address(connection.getpeername()[0]).is_loopback
    except (OSError, ValueError) as error:
        raise InputError(f"engine.address: cannot reach a Ray cluster at {address}: {error}") from None


class _Relay:
    """A pool in a process of its own. A private Ray's relay is `kept` for the next session, until Python exits."""

    kept: ClassVar[list["_Relay"]] = []

    def __init__(self, address: str | None, cores: int) -> None:
        self.is_private = address is None
        self._owner = os.getpid()
        self.ever_set = set(os.environ)
        environment = os.environ | _QUIET
        if address is None or _is_loopback(address):
            environment |= _LOOPBACK
        self._folder = _scratch_folder()
        self._pipe, theirs = Pipe()
        if self.is_private:
            # Python finds packages installed with `pip --user` through HOME, unless told where they are.
            environment |= {"HOME": str(self._folder), "PYTHONUSERBASE": site.getuserbase()}
            environment |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        path = [os.path.abspath(entry) for entry in sys.path] + [str(PACKAGE.parent)]
        start = f"import sys; sys.path[:] = {path!r}; import {main.__module__} as relay; relay.main(*sys.argv[1:])"
        with theirs, open(self._folder / "relay.log", "wb") as log:
            # In a session of its own, it is not interrupted along with a notebook's cell.
            self._process = subprocess.Popen(
                [sys.executable, "-c", start, str(theirs.fileno()), self._folder, address or "local", str(cores)],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        atexit.register(self.end)

    @property
    def is_usable(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def send(self, message: ToPool) -> None:
        with suppress(OSError):  # If it has ended, `receive` says why.
            self._pipe.send(message)

    def receive(self, seconds: float) -> ToDriver | None:
        try:
            return self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            # Removing the lock file keeps the logs: only folders that have one are cleaned up.
            (self._folder / LOCK_FILE).unlink(missing_ok=True)
            return Fatal(f"the connection to Ray has ended; run again to resume. Its logs are kept in {self._folder}")

    def release(self, reusable: bool) -> None:
        if reusable and self.is_private:
            self.kept.append(self)
        else:
            self.end()

    def end(self) -> None:
        atexit.unregister(self.end)
        if self._owner == os.getpid():
            # Closing is not enough, since a forked child of this process may hold the pipe too.
            with suppress(OSError), socket.socket(fileno=os.dup(self._pipe.fileno())) as ours:
                ours.shutdown(socket.SHUT_RDWR)
            self._pipe.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)


def _caller_has_ray() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def _is_callers(address: str | None) -> bool:
    """Whether the address is that of the caller's own Ray. Any other cluster is joined through a relay."""
    return address in (None, "auto") or address == sys.modules["ray"].get_runtime_context().gcs_address


def connect(address: str | None, cores: int) -> Link:
    """Connect to the cluster at the address. Without one, use the caller's Ray, or else a private Ray."""
    if _caller_has_ray() and _is_callers(address):
        return _Thread()
    is_ray_job = RAY_JOB_VARIABLE in os.environ
    if address or is_ray_job:
        return _Relay(address or "auto", cores)
    while _Relay.kept:
        relay = _Relay.kept.pop()
        if relay.is_usable:
            return relay
    return _Relay(None, cores)


def is_at_hand() -> bool:
    """Whether a Ray is running already, so that using it costs little."""
    return bool(_Relay.kept) or _caller_has_ray()
