"""A cluster of `ray start` nodes in network namespaces of their own, with no route out."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from clusters import private_environment
from namespaces import ip, network, running
from support import COMMAND, PLUGINS, assert_same_results, command, wait_for

from matchbench.harness.store.folder import RunFolder

pytestmark = pytest.mark.netns
RAY = str(Path(sys.executable).with_name("ray"))
HEAD = "10.77.0.1:6379"


def test_a_host_s_link_is_cut(tmp_path):
    run = [
        "run",
        "instance=complete",
        "instance.p_edge=0.5",
        f"algorithm._target_={PLUGINS}:Troubled",
        "replications=8000",
    ]
    assert command(*run, "engine=inline", f"out={tmp_path / 'inline'}").returncode == 0
    out = tmp_path / "cluster"
    with network(4) as names, private_environment(PAUSE="0.01") as environment, ExitStack() as stack:

        def start(host, arguments, log, **changes):
            return stack.enter_context(running(names[host], arguments, environment | changes, tmp_path / log))

        def node(host, *options):
            common = ["--block", f"--node-ip-address=10.77.0.{host}", "--object-store-memory=100000000"]
            start(host, [RAY, "start", *common, *options], f"node{host}", PYTHONUNBUFFERED="1")
            wait_for(lambda: "Ray runtime started" in (tmp_path / f"node{host}").read_text(), seconds=90)

        node(1, "--head", "--port=6379", "--num-cpus=0", "--include-dashboard=false")
        for host in (2, 3):
            node(host, f"--address={HEAD}", "--num-cpus=1")
        join = [*COMMAND, *run, f"engine.address={HEAD}"]
        assert start(1, [*join, f"out={tmp_path / 'stranger'}"], "stranger.log", RAY_AUTH_TOKEN="wrong").wait(300) == 1
        assert "token" in (tmp_path / "stranger.log").read_text()
        driver = start(1, [*join, f"out={out}"], "driver")
        wait_for(lambda: len(RunFolder(out).hosts) == 2)
        ip(f"-n {names[0]} link set port2 down")
        node(4, f"--address={HEAD}", "--num-cpus=1")
        assert driver.wait(600) == 0, (tmp_path / "driver").read_text()
    assert_same_results(tmp_path / "inline", out)
    hosts = " ".join(json.loads((out / "manifest.json").read_text())["hosts"])
    assert all(f"10.77.0.{host}" in hosts for host in (2, 3, 4))
