"""`make bench-cluster`: twelve Ray nodes with 32 workers, in network namespaces. It needs root and about 8 GB."""

import json
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from clusters import private_environment
from common import main, target
from namespaces import HEAD, Hosts, kill, network
from support import COMMAND, PLUGINS, assert_same_results, command, wait_for

from matchbench.harness.store import heartbeat
from matchbench.harness.store.files import read_json

CORES = [3, 3, 2] * 4
WORKERS = sum(CORES)
LOST = len(CORES) // 3
PAUSE = 0.05
"""The seconds that the algorithm sleeps in each replication, so that two cores can run all the workers."""
RUN = [
    "run",
    "instance=gnp",
    "instance.n=10",
    "instance.p_edge=0.5",
    "instance.seed=[range(0,10)]",
    f"algorithm._target_={PLUGINS}:Troubled",
    "replications=9000",
    "report=false",
]
_SETTLING_SECONDS = 20
_MEASURED_SECONDS = 40
_NO_LOG_MONITOR = "--include-log-monitor=false"
"""The nodes share one folder of logs, and their monitors would take a fifth of the machine to read each other's."""


def _join(hosts: Hosts, host: int, cores: int) -> subprocess.Popen[bytes]:
    return hosts.node(host, f"--address={HEAD}", f"--num-cpus={cores}", _NO_LOG_MONITOR)


def _status(out: Path) -> dict[str, Any]:
    """The run's progress, read from the heartbeat file, since `status` rounds its times."""
    beat = read_json(out / heartbeat.FILE) or {}
    return beat.get("standing") or {"workers": 0}


def _rate(driver: subprocess.Popen[bytes], out: Path, workers: int) -> float:
    """The replications per second, measured once all the workers have been up for a while."""
    wait_for(lambda: _status(out)["workers"] == workers or driver.poll() is not None, seconds=600)
    time.sleep(_SETTLING_SECONDS)
    counts = []
    for pause in (0, _MEASURED_SECONDS):
        time.sleep(pause)
        earlier = _status(out)["counted"]
        wait_for(lambda earlier=earlier: _status(out)["counted"] != earlier, seconds=60)
        counts.append(_status(out))
    first, last = counts
    seconds = last["counted"] - first["counted"]
    return (last["replications"] - first["replications"]) / seconds


def _are_equal(first: Path, second: Path) -> bool:
    try:
        assert_same_results(first, second)
    except AssertionError as error:
        print(error)
        return False
    return True


def twelve_nodes(data: Path) -> list[bool]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        command(*RUN, "engine=inline", f"out={folder / 'inline'}").check_returncode()
        names = stack.enter_context(network(1 + len(CORES) + LOST))
        hosts = Hosts(names, stack.enter_context(private_environment(PAUSE=str(PAUSE))), folder, stack)
        hosts.node(1, "--head", "--port=6379", "--num-cpus=0", "--include-dashboard=false", _NO_LOG_MONITOR)
        nodes = [_join(hosts, host, cores) for host, cores in enumerate(CORES, 2)]
        run = [*COMMAND, *RUN, f"engine.address={HEAD}"]

        alone = hosts.start(1, [*run, "engine.workers=1", f"out={folder / 'alone'}"], "alone.log")
        one = _rate(alone, folder / "alone", 1)
        alone.terminate()
        alone.wait()

        out = folder / "cluster"
        driver = hosts.start(1, [*run, f"out={out}"], "driver.log")
        many = _rate(driver, out, WORKERS)
        for node in nodes[:LOST]:
            kill(node)
        newcomers = range(2 + len(CORES), 2 + len(CORES) + LOST)
        for host in newcomers:
            _join(hosts, host, 3)
        if driver.wait(1200):
            raise SystemExit((folder / "driver.log").read_text())
        worked = " ".join(json.loads((out / "manifest.json").read_text())["hosts"])
        joined = sum(f"10.77.0.{host}," in worked for host in newcomers)
        is_same = _are_equal(folder / "inline", out)
    share = many / one / WORKERS
    rates = f"one worker does {one:.1f} replications a second, and {WORKERS} on {len(CORES)} nodes do {many:.0f}"
    changes = f"{LOST} nodes were killed, {joined} new ones took part"
    return [
        target(f"{rates}: {share:.1%} of {WORKERS} times as many, >= 90%", share >= 0.9),
        target(f"{changes}, and the results equal an inline run's", is_same and joined == LOST),
    ]


if __name__ == "__main__":
    main({"twelve_nodes": twelve_nodes})
