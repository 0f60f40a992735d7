"""Test hosts in network namespaces of their own, with no route out."""

import os
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from support import ROOT, descendants, wait_for

RAY = str(Path(sys.executable).with_name("ray"))
HEAD = "10.77.0.1:6379"


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


@contextmanager
def network(hosts):
    """Yields the names of a switch's namespace and of the hosts'. Host i has the address 10.77.0.i."""
    names = [f"mb{os.getpid()}-{i}" for i in range(hosts + 1)]
    with ExitStack() as stack:
        for name in names:
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {names[0]} link add name switch up type bridge")
        for i, name in enumerate(names[1:], 1):
            ip(f"-n {names[0]} link add port{i} type veth peer name eth0 netns {name}")
            ip(f"-n {names[0]} link set port{i} master switch up")
            ip(f"-n {name} address add 10.77.0.{i}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
            ip(f"-n {name} link set lo up")
        yield names


def kill(process):
    """With all that it has started."""
    for started in (*descendants(process), process):
        with suppress(psutil.NoSuchProcess):
            started.kill()
    process.wait()


@contextmanager
def running(namespace, arguments, environment, log):
    with open(log, "w") as file:
        process = subprocess.Popen(
            ["ip", "netns", "exec", namespace, *arguments], env=environment, stdout=file, stderr=file
        )
    try:
        yield process
    finally:
        kill(process)


def _with_own_tmp(own, shared):
    """Shell commands that put `own` over /tmp, but for the `shared` folders."""
    commands = []
    for path in shared:
        if path.is_relative_to("/tmp"):
            inner = own / path.relative_to("/tmp")
            commands += [["mkdir", "-p", inner], ["mount", "--bind", path, inner]]
    commands += [["mkdir", "-p", own], ["mount", "--rbind", own, "/tmp"]]
    return [shlex.join(map(str, words)) for words in commands]


def as_machine(host, folder, work):
    """The words before a command that give it the host's name and its own /tmp, which is kept in the folder."""
    steps = [f"hostname node{host}", *_with_own_tmp(folder / f"tmp-{host}", [work, ROOT, Path(sys.prefix)])]
    return ["unshare", "--uts", "--mount", "sh", "-c", " && ".join([*steps, 'exec "$@"']), "sh"]


class Hosts:
    """Starts programs on the hosts of a network, each with a log in the folder. They end with the stack."""

    def __init__(self, names, environment, folder, stack):
        self.names = names
        self.environment = environment
        self.folder = folder
        self.stack = stack

    def start(self, host, arguments, log, **changes):
        program = running(self.names[host], arguments, self.environment | changes, self.folder / log)
        return self.stack.enter_context(program)

    def node(self, host, *options):
        common = ["--block", f"--node-ip-address=10.77.0.{host}", "--object-store-memory=100000000"]
        process = self.start(host, [RAY, "start", *common, *options], f"node{host}", PYTHONUNBUFFERED="1")
        wait_for(lambda: "Ray runtime started" in (self.folder / f"node{host}").read_text(), seconds=90)
        return process
