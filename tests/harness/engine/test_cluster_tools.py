"""Ray's own tools around a run: `ray job submit`, and the autoscaler with its local provider."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import yaml
from clusters import private_environment
from namespaces import HEAD, RAY, Hosts, as_machine, network
from support import COMMAND, PLUGINS, ROOT, assert_same_results, command, wait_for

import matchbench as mb
from matchbench.harness.store import heartbeat

pytestmark = pytest.mark.cluster
RAY_DEFAULT = ROOT / "build" / "ray-default"
"""The libraries of Ray's dashboard and cluster launcher. `make test-cluster` puts them here."""
GRAPHS = "instance=gnp", "instance.n=10", "instance.p_edge=0.5", "report=false"


@pytest.fixture
def hosts(tmp_path):
    assert RAY_DEFAULT.is_dir(), "run this through make test-cluster"
    path = f"{Path(RAY).parent}:{os.environ['PATH']}"
    with network(4) as names, ExitStack() as stack:
        environment = stack.enter_context(private_environment(PYTHONPATH=str(RAY_DEFAULT), PATH=path, PAUSE="0.01"))
        yield Hosts(names, environment, tmp_path, stack)


def addresses_in(hosts):
    return {number for number in range(1, 5) if any(f"(10.77.0.{number}," in host for host in hosts)}


def test_a_submitted_job_runs_on_several_nodes_and_its_driver_compiles_nothing(hosts, tmp_path):
    (tmp_path / "job").mkdir()
    shutil.copy(PLUGINS, tmp_path / "job")
    run = "run", *GRAPHS, "instance.seed=[1,2,3]", "algorithm._target_=plugins.py:Troubled", "replications=1500"
    assert command(*run, "engine=inline", f"out={tmp_path / 'inline'}", cwd=tmp_path / "job").returncode == 0
    hosts.node(1, "--head", "--port=6379", "--num-cpus=0", "--dashboard-host=10.77.0.1")
    for host in (2, 3):
        hosts.node(host, f"--address={HEAD}", "--num-cpus=1")
    submit = [RAY, "job", "submit", "--address=http://10.77.0.1:8265", f"--working-dir={tmp_path / 'job'}", "--"]
    kernels = tmp_path / "kernels"
    driver = ["env", f"NUMBA_CACHE_DIR={kernels}", "matchbench", *run, "engine.address=auto", f"out={tmp_path / 'out'}"]
    assert hosts.start(4, [*submit, *driver], "job.log").wait(600) == 0, (tmp_path / "job.log").read_text()
    assert_same_results(tmp_path / "inline", tmp_path / "out")
    assert addresses_in(json.loads((tmp_path / "out/manifest.json").read_text())["hosts"]) == {2, 3}
    assert list(kernels.rglob("*.nbc")) == []


def start_ssh_servers(hosts, key):
    """Start sshd on each host as its first process, so that everything Ray starts there ends with it."""
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
    passed = [name for name in hosts.environment if name.startswith("RAY_") and name != "RAY_TMPDIR"]
    variables = " ".join(f"{name}={hosts.environment[name]}" for name in (*passed, "PATH", "PYTHONPATH", "PAUSE"))
    for host in range(1, 5):
        home = hosts.folder / f"home{host}"
        home.mkdir()
        # Ray runs its commands in a login shell, whose system-wide profile sets another PATH.
        (home / ".bash_profile").write_text(f"export {variables}\n")
        (home / ".bashrc").touch()
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        # ssh finds the home folder by the table of users, so each host gets one of its own.
        (home / "passwd").write_text(f"root:x:0:0::{home}:/bin/bash\nsshd:x:100:65534::/run/sshd:/bin/false\n")
        options = [f"HostKey={key}", f"AuthorizedKeysFile={key}.pub", "StrictModes=no", "PidFile=none", "UsePAM=no"]
        steps = [
            f"mount --bind {home}/passwd /etc/passwd",
            "mount -t tmpfs log /var/log",
            "mount -t tmpfs run /run",
            "mkdir /run/sshd",
            "exec /usr/sbin/sshd -D -e -f /dev/null " + " ".join(f"-o {option}" for option in options),
        ]
        alone = ["unshare", "--pid", "--mount-proc", "--kill-child", "sh", "-c", " && ".join(steps)]
        hosts.start(host, [*as_machine(host, hosts.folder / "machines", hosts.folder), *alone], f"sshd{host}")
        wait_for(lambda host=host: "listening" in (hosts.folder / f"sshd{host}").read_text(), seconds=30)


STRAGGLER = """
import os, time
from contextlib import suppress
import matchbench as mb

class Straggler(mb.CommitAlgorithm):
    '''The first replication to be played waits for a sign.'''

    code_version = "1"

    def play(self, game, instance):
        with suppress(FileExistsError):
            os.mkdir("{folder}/taken")
            while not os.path.exists("{folder}/sign"):
                time.sleep(0.1)
        time.sleep(float(os.environ.get("PAUSE", 0)))
        for edge in range(instance.m):
            if mb.coin(game) < 0.9 and mb.can_probe(game, edge):
                mb.probe(game, edge)
"""


def raylets(hosts):
    """The hosts on which a node of Ray runs."""
    found = set()
    for host, name in enumerate(hosts.names):
        for pid in subprocess.run(["ip", "netns", "pids", name], capture_output=True, check=True).stdout.split():
            with suppress(psutil.Error):
                if psutil.Process(int(pid)).name() == "raylet":
                    found.add(host)
    return found


def launcher_config(key):
    small = "--num-cpus=1 --object-store-memory=100000000"
    head = f"--head --port=6379 --node-ip-address=10.77.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml {small}"
    return {
        "cluster_name": "test",
        "provider": {"type": "local", "head_ip": "10.77.0.1", "worker_ips": ["10.77.0.2", "10.77.0.3", "10.77.0.4"]},
        "auth": {"ssh_user": "root", "ssh_private_key": str(key)},
        "min_workers": 0,
        "max_workers": 3,
        "idle_timeout_minutes": 0.2,
        "head_start_ray_commands": [f"ray start {head}"],
        "worker_start_ray_commands": [f"ray start --address={HEAD} --node-ip-address=$(hostname -I) {small}"],
    }


def test_the_autoscaler_grows_and_shrinks_a_cluster_under_a_run(hosts, tmp_path):
    assert shutil.which("rsync") and Path("/usr/sbin/sshd").exists(), "this needs rsync and OpenSSH's server"
    key = tmp_path / "key"
    start_ssh_servers(hosts, key)
    (tmp_path / "cluster.yaml").write_text(yaml.safe_dump(launcher_config(key)))
    (tmp_path / "straggler.py").write_text(STRAGGLER.format(folder=tmp_path))
    launcher = [*as_machine(1, tmp_path / "machines", tmp_path), RAY, "up", "--yes", str(tmp_path / "cluster.yaml")]
    # The second version of the autoscaler starts no node of the local provider.
    up = hosts.start(1, launcher, "up.log", RAY_UP_enable_autoscaler_v2="0")
    assert up.wait(300) == 0, (tmp_path / "up.log").read_text()

    run = "run", *GRAPHS, f"algorithm._target_={tmp_path / 'straggler.py'}:Straggler", "replications=20000"
    out = tmp_path / "out"
    on_the_head = [*as_machine(1, tmp_path / "machines", tmp_path), *COMMAND]
    assert raylets(hosts) == {1}
    driver = hosts.start(1, [*on_the_head, *run, f"engine.address={HEAD}", "engine.workers=4", f"out={out}"], "driver")

    def working():
        assert driver.poll() is None, (tmp_path / "driver").read_text()
        return addresses_in(mb.status(out)["hosts"]) if (out / heartbeat.FILE).exists() else set()

    wait_for(lambda: working() == {1, 2, 3, 4}, seconds=300)
    wait_for(lambda: len(working()) <= 2 and raylets(hosts) == working() | {1}, seconds=500)
    (tmp_path / "sign").touch()
    assert driver.wait(300) == 0, (tmp_path / "driver").read_text()
    assert command(*run, "engine=inline", f"out={tmp_path / 'inline'}").returncode == 0
    assert_same_results(tmp_path / "inline", out)
