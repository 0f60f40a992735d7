"""A real Slurm: a controller and two nodes of two cores, each in a network namespace. A node has a /tmp of its own."""

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from namespaces import as_machine, ip, network, running
from support import ROOT, wait_for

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
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
KillWait=20
NodeName=node[2-3] NodeAddr=10.77.0.[2-3] CPUs=2
PartitionName=all Nodes=ALL Default=YES
"""


class Slurm:
    """Jobs are submitted from `work`."""

    def __init__(self, folder, work, namespaces, environment):
        self.folder = folder
        self.work = work
        self._namespaces = namespaces
        self._environment = environment

    def ask(self, *arguments):
        call = ["ip", "netns", "exec", self._namespaces[1], *map(str, arguments)]
        return subprocess.run(call, env=self._environment, cwd=self.work, capture_output=True, text=True).stdout.strip()

    def submit(self, *arguments, options=()):
        return self.ask("sbatch", "--parsable", "--nodes=2", *options, ROOT / "examples/slurm.sbatch", *arguments)

    def submit_array(self, tasks, *arguments, options=()):
        script = ROOT / "examples/slurm_array.sbatch"
        return self.ask("sbatch", "--parsable", f"--array={tasks}", *options, script, *arguments)

    def nodes_reach_each_other(self):
        knock = ["timeout", "3", "bash", "-c", ": </dev/tcp/10.77.0.3/6818"]
        return subprocess.run(["ip", "netns", "exec", self._namespaces[2], *knock], capture_output=True).returncode == 0

    def part_the_nodes(self):
        """Each still reaches the controller."""
        for host in (2, 3):
            ip(f"-n {self._namespaces[0]} link set port{host} type bridge_slave isolated on")

    def state(self, job):
        return self.ask("squeue", "-h", "--states=all", "-j", job, "-o", "%T")

    def end_of(self, job):
        """Its last state, and what it printed."""
        wait_for(lambda: self.state(job) in ("COMPLETED", "FAILED"), seconds=400)
        return self.state(job), (self.work / f"slurm-{job}.out").read_text()

    def ray_folders(self):
        return list(self.folder.glob("tmp-*/ray*"))


@contextmanager
def slurm_cluster(work):
    assert shutil.which("slurmctld"), "this needs Slurm and MUNGE (Debian: slurm-wlm)"
    with ExitStack() as stack:
        # A socket's path must be short.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        names = stack.enter_context(network(3))
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder))
        (folder / "cgroup.conf").write_text(f"CgroupPlugin=cgroup/v1\nCgroupMountpoint={folder}\n")
        (folder / "key").write_bytes(os.urandom(64))
        environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": os.defpath + ":/usr/sbin:/sbin"}

        def start(host, *arguments):
            named = [*as_machine(host, folder, work), *arguments]
            stack.enter_context(running(names[host], named, environment, work / f"{arguments[0]}{host}.log"))

        files = {"socket": "munge.socket", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        start(1, "munged", "--foreground", "--force", *(f"--{key}={folder / name}" for key, name in files.items()))
        wait_for((folder / "munge.socket").exists, seconds=20)
        start(1, "slurmctld", "-D")
        for host in (2, 3):
            start(host, "slurmd", "-D", "-N", f"node{host}")
        slurm = Slurm(folder, work, names, environment)
        wait_for(lambda: slurm.ask("sinfo", "-h", "-o", "%t %D") == "idle 2", seconds=40)
        yield slurm
