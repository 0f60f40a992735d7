"""Run the `matchbench` command of whichever version is on the path, and then print what it cost, as JSON.

`first` is when its first batch came back. `cpu` is the driver's CPU time, of which `imports` went on importing, and
`others` is that of its workers and of Ray.
"""

import importlib._bootstrap
import json
import resource
import threading
import time

import psutil

_began = time.monotonic()
_found = {"imports": time.process_time()}
_importing = threading.local()
_find_and_load = importlib._bootstrap._find_and_load


def _timed_import(*arguments):
    if getattr(_importing, "is_within", False):
        return _find_and_load(*arguments)
    _importing.is_within = True
    start = time.thread_time()
    try:
        return _find_and_load(*arguments)
    finally:
        _found["imports"] += time.thread_time() - start
        _importing.is_within = False


def _note_first_batch() -> None:
    from matchbench.harness.engine.scheduler import Scheduler

    absorb = Scheduler.absorb

    def noted(*arguments):
        _found.setdefault("first", time.monotonic() - _began)
        return absorb(*arguments)

    Scheduler.absorb = noted


def main() -> None:
    importlib._bootstrap._find_and_load = _timed_import
    from matchbench.harness import cli

    _note_first_batch()
    try:
        cli.script()
    except SystemExit as end:
        if end.code:
            raise
    _found["cpu"] = time.process_time()
    _found["seconds"] = time.monotonic() - _began
    _found["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    # The private Ray lives until Python ends.
    _found["others"] = sum(sum(child.cpu_times()[:4]) for child in psutil.Process().children(recursive=True))
    print(json.dumps(_found))


if __name__ == "__main__":
    main()
