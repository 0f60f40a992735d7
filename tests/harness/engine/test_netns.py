"""A cluster of `ray start` nodes in network namespaces of their own, with no route out."""

import json
from contextlib import ExitStack

import pytest
from clusters import private_environment
from namespaces import HEAD, Hosts, ip, kill, network
from support import COMMAND, PLUGINS, assert_same_results, command, summary, wait_for

from matchbench.harness.store.folder import RunFolder

pytestmark = pytest.mark.netns


LONG_JOB = """
import os, time
import matchbench as mb

class Long(mb.CommitAlgorithm):
    def play(self, game, instance):
        with open(os.environ["BEGUN"], "a") as begun:
            print(os.environ["LASTING"], file=begun)
        time.sleep(float(os.environ["LASTING"]))
"""


def test_a_node_of_idle_cores_is_killed_under_a_long_job(tmp_path):
    (tmp_path / "long.py").write_text(LONG_JOB)
    begun = tmp_path / "begun"
    run = ["run", "instance=path", f"algorithm._target_={tmp_path / 'long.py'}:Long", "replications=1", "report=false"]
    engine = [f"engine.address={HEAD}", "engine.retries=1", f"out={tmp_path / 'out'}"]
    with network(3) as names, private_environment(BEGUN=str(begun)) as environment, ExitStack() as stack:
        hosts = Hosts(names, environment, tmp_path, stack)
        hosts.node(1, "--head", "--port=6379", "--num-cpus=0", "--include-dashboard=false")
        hosts.environment = environment | {"LASTING": "600"}
        doomed = hosts.node(2, f"--address={HEAD}", "--num-cpus=4")
        hosts.environment = environment | {"LASTING": "0"}
        driver = hosts.start(1, [*COMMAND, *run, *engine], "driver")
        # This line crosses the network, and by then the other three actors are idle.
        wait_for(lambda: "playing Long on path, after" in (tmp_path / "driver").read_text(), driver)
        kill(doomed)
        hosts.node(3, f"--address={HEAD}", "--num-cpus=1")
        assert driver.wait(600) == 0, (tmp_path / "driver").read_text()
    # Once on the lost node, once on the new one, and once there to check that the algorithm repeats itself.
    assert begun.read_text().split() == ["600", "0", "0"]
    assert summary(tmp_path / "out").replications.tolist() == [1]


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
        hosts = Hosts(names, environment, tmp_path, stack)
        start, node = hosts.start, hosts.node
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
    recorded = " ".join(json.loads((out / "manifest.json").read_text())["hosts"])
    assert all(f"10.77.0.{host}" in recorded for host in (2, 3, 4))
