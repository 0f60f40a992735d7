"""The process that talks to Ray on the driver's behalf. It ends when the driver does, however that ends.

Ray reads its settings from the environment when it is imported, and allows one connection per process. In a separate
process Ray can be given any settings, can start while the driver works, and does not interfere with the user's own
`ray.init()`.
"""

import logging
import os
import queue
import shutil
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NoReturn

import psutil

from matchbench.algorithms.jit.locks import lock
from matchbench.harness.engine.messages import Fatal

LOCK_FILE = "in-use"
"""The file in a scratch folder that its relay keeps locked. If it is there and not locked, the relay was killed."""


def _end(folder: Path, keep_logs: bool = False) -> NoReturn:
    """End this process and all that it started. A private Ray is not worth an orderly shutdown, which takes seconds."""
    started = psutil.Process().children(recursive=True)
    for process in started:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 2
    for process in started:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.005)
    if keep_logs:
        (folder / LOCK_FILE).unlink(missing_ok=True)
    else:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _listen(driver: Connection, inbox: "queue.Queue[Any]", folder: Path, failed: threading.Event) -> None:
    """Pass the driver's messages to the pool, and end the process when the driver has gone."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(driver.recv())
    _end(folder, failed.is_set())


def main(descriptor: str, scratch: str, address: str, cores: str) -> None:
    driver = Connection(int(descriptor))
    folder = Path(scratch)
    inbox = queue.Queue[Any]()
    failed = threading.Event()
    claim = os.open(folder / "claim", os.O_CREAT | os.O_RDWR)
    # The file gets its name only once it is locked, or another driver might take the folder for a stale one.
    if lock(claim, wait=True):
        (folder / "claim").rename(folder / LOCK_FILE)
    threading.Thread(target=_listen, args=(driver, inbox, folder, failed), daemon=True).start()
    private = {"num_cpus": int(cores), "include_dashboard": False, "_temp_dir": scratch} if address == "local" else {}
    try:
        import ray

        from matchbench.harness.engine.ray_pool import Pool

        ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **private)
        Pool(inbox, driver.send, bool(private)).serve()
    except Exception as error:
        failed.set()
        with suppress(OSError):
            reason = " ".join(str(error).split())[:600]
            driver.send(Fatal(f"Ray could not start or go on: {reason} Its logs are kept in {folder}"))
    _end(folder, failed.is_set())
