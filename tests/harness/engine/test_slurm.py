"""The example's sbatch script on a real Slurm: a controller and two nodes, each in a network namespace."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from namespaces import network, running
from support import PLUGINS, ROOT, assert_same_results, command, wait_for

from matchbench.harness.store.folder import RunFolder

pytestmark = pytest.mark.slurm
CONFIG = """
ClusterName=test
SlurmctldHost=node1(10.77.0.1)
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2
KillWait=5
NodeName=node[2-3] NodeAddr=10.77.0.[2-3] CPUs=1
PartitionName=all Nodes=ALL Default=YES
"""


def test_a_job_runs_on_two_nodes_and_resumes_when_it_is_requeued(tmp_path):
    assert shutil.which("slurmctld"), "this needs Slurm and MUNGE (Debian: slurm-wlm)"
    run = ["instance=complete", "instance.p_edge=0.5", f"algorithm._target_={PLUGINS}:Troubled", "replications=6000"]
    assert command("run", *run, "engine=inline", f"out={tmp_path / 'inline'}").returncode == 0
    with ExitStack() as stack:
        # A socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        names = stack.enter_context(network(3))
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder))
        (folder / "cgroup.conf").write_text(f"CgroupPlugin=cgroup/v1\nCgroupMountpoint={folder}\n")
        (folder / "key").write_bytes(os.urandom(64))
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": path, "PAUSE": "0.01"}

        def start(host, *arguments):
            named = ["unshare", "--uts", "sh", "-c", f'hostname node{host} && exec "$@"', "sh", *arguments]
            stack.enter_context(running(names[host], named, environment, tmp_path / f"{arguments[0]}{host}.log"))

        def ask(*arguments):
            call = ["ip", "netns", "exec", names[1], *map(str, arguments)]
            return subprocess.run(call, env=environment, cwd=tmp_path, capture_output=True, text=True).stdout.strip()

        files = {"socket": "munge.socket", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        start(1, "munged", "--foreground", "--force", *(f"--{key}={folder / name}" for key, name in files.items()))
        wait_for((folder / "munge.socket").exists, seconds=20)
        start(1, "slurmctld", "-D")
        for host in (2, 3):
            start(host, "slurmd", "-D", "-N", f"node{host}")
        wait_for(lambda: ask("sinfo", "-h", "-o", "%t %D") == "idle 2", seconds=40)
        job = ask("sbatch", "--parsable", "--nodes=2", ROOT / "examples/slurm.sbatch", *run)
        out = tmp_path / f"outputs/slurm-{job}"

        def state():
            return ask("squeue", "-h", "--states=all", "-j", job, "-o", "%T")

        wait_for(lambda: len(RunFolder(out).hosts) == 2 or state() == "FAILED", seconds=120)
        ask("scontrol", "requeue", job)
        wait_for(lambda: state() == "PENDING", seconds=60)
        stored = sum(RunFolder(out).hosts.values())
        # Slurm holds a requeued job back for two minutes, unless told otherwise.
        ask("scontrol", "update", f"jobid={job}", "StartTime=now")
        wait_for(lambda: state() in ("COMPLETED", "FAILED"), seconds=400)
        assert state() == "COMPLETED", (tmp_path / f"slurm-{job}.out").read_text()
    hosts = json.loads((out / "manifest.json").read_text())["hosts"]
    assert 0 < stored < sum(hosts.values()) == 6000
    assert {host.split()[0] for host in hosts} == {"node2", "node3"}
    assert_same_results(tmp_path / "inline", out)
