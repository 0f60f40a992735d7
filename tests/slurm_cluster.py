"""A real Slurm: a controller and two nodes of two cores, each in a network namespace. A node has a /tmp of its own."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from namespaces import network, running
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

    def __init__(self, folder, work, controller, environment):
        self.folder = folder
        self.work = work
        self._controller = controller
        self._environment = environment

    def ask(self, *arguments):
        call = ["ip", "netns", "exec", self._controller, *map(str, arguments)]
        return subprocess.run(call, env=self._environment, cwd=self.work, capture_output=True, text=True).stdout.strip()

    def submit(self, *arguments, options=()):
        return self.ask("sbatch", "--parsable", "--nodes=2", *options, ROOT / "examples/slurm.sbatch", *arguments)

    def state(self, job):
        return self.ask("squeue", "-h", "--states=all", "-j", job, "-o", "%T")

    def end_of(self, job):
        """Its last state, and what it printed."""
        wait_for(lambda: self.state(job) in ("COMPLETED", "FAILED"), seconds=400)
        return self.state(job), (self.work / f"slurm-{job}.out").read_text()

    def ray_folders(self):
        return list(self.folder.glob("tmp-*/ray*"))


def _with_own_tmp(own, shared):
    """Shell commands that put `own` over /tmp, but for the `shared` folders."""
    commands = []
    for path in shared:
        if path.is_relative_to("/tmp"):
            inner = own / path.relative_to("/tmp")
            commands += [["mkdir", "-p", inner], ["mount", "--bind", path, inner]]
    commands += [["mkdir", "-p", own], ["mount", "--rbind", own, "/tmp"]]
    return [shlex.join(map(str, words)) for words in commands]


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
            steps = [f"hostname node{host}", *_with_own_tmp(folder / f"tmp-{host}", [work, ROOT, Path(sys.prefix)])]
            named = ["unshare", "--uts", "--mount", "sh", "-c", " && ".join([*steps, 'exec "$@"']), "sh", *arguments]
            stack.enter_context(running(names[host], named, environment, work / f"{arguments[0]}{host}.log"))

        files = {"socket": "munge.socket", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        start(1, "munged", "--foreground", "--force", *(f"--{key}={folder / name}" for key, name in files.items()))
        wait_for((folder / "munge.socket").exists, seconds=20)
        start(1, "slurmctld", "-D")
        for host in (2, 3):
            start(host, "slurmd", "-D", "-N", f"node{host}")
        slurm = Slurm(folder, work, names[1], environment)
        wait_for(lambda: slurm.ask("sinfo", "-h", "-o", "%t %D") == "idle 2", seconds=40)
        yield slurm
