"""Connect to Ray: the caller's own, a cluster at an address, or a private one on loopback."""

import fcntl
import ipaddress
import logging
import os
import secrets
import shutil
import site
import socket
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from matchbench.algorithms.errors import InputError
from matchbench.harness import interrupts
from matchbench.harness.engine.base import EngineError
from matchbench.harness.settings import EngineSettings

_CLUSTER_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
"""Despite its name, 0 keeps Ray on loopback on Linux too."""
_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_PREFIX = "mb-ray-"


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A folder for Ray's sockets and logs. Those of drivers that were killed are cleared away."""
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    # A socket's whole path must fit in 107 bytes.
    parent = parent if len(parent) <= 20 else "/tmp"
    for claim in Path(parent).glob(f"{_PREFIX}*/in-use"):
        with suppress(OSError), open(claim) as stale:
            fcntl.flock(stale, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(claim.parent)
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        with open(folder / "claim", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            (folder / "claim").rename(folder / "in-use")
            # With this file in its HOME, Ray does not ask the clouds' metadata addresses where it is.
            (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
            yield folder


def _is_loopback(address: str) -> bool:
    """Check that something listens at the address, which Ray would retry for minutes."""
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


@contextmanager
def _connected(ray: Any, loopback: bool, environment: Mapping[str, str], **options: Any) -> Iterator[None]:
    # Ray reads this switch on import, and caches its token, so both are put right for this use alone.
    constants, tokens = ray._private.ray_constants, ray._raylet.AuthenticationTokenLoader.instance()
    networked = constants.env_bool(_CLUSTER_SWITCH, not constants.IS_WINDOWS_OR_OSX)
    constants.ENABLE_RAY_CLUSTER = networked and not loopback
    tokens.reset_cache()
    try:
        try:
            switch = {_CLUSTER_SWITCH: "0"} if loopback else {}
            with (
                _environment({**environment, **switch}),
                interrupts.deferred(),
                warnings.catch_warnings(action="ignore"),
            ):
                ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
        except Exception as error:
            raise EngineError(f"Ray could not start or connect: {' '.join(str(error).split())[:600]}") from None
        yield
    finally:
        with interrupts.deferred():
            ray.shutdown(wait_for_processes=True)
        constants.ENABLE_RAY_CLUSTER = networked
        tokens.reset_cache()


@contextmanager
def ray_session(settings: EngineSettings) -> Iterator[str | None]:
    """Yields the HOME that workers should go back to, if Ray's processes were given a private one."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield None
        return
    address = settings.address or ("auto" if "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ else None)
    loopback = address is None or _is_loopback(address)
    with _environment(_QUIET), ExitStack() as stack:
        import ray

        if address:
            stack.enter_context(_connected(ray, loopback, {}, address=address))
            yield None
            return
        folder, home = stack.enter_context(_scratch_folder()), str(Path.home())
        stack.enter_context(_environment({"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}))
        # Python finds packages installed with `pip --user` through HOME, unless told where they are.
        private = {"HOME": str(folder), "PYTHONUSERBASE": site.getuserbase()}
        options = {"num_cpus": settings.workers, "include_dashboard": False, "_temp_dir": str(folder)}
        stack.enter_context(_connected(ray, True, private, address="local", **options))
        yield home
