"""Test hosts in network namespaces of their own, with no route out."""

import os
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import psutil
from support import descendants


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


@contextmanager
def running(namespace, arguments, environment, log):
    with open(log, "w") as file:
        process = subprocess.Popen(
            ["ip", "netns", "exec", namespace, *arguments], env=environment, stdout=file, stderr=file
        )
    try:
        yield process
    finally:
        for started in (*descendants(process), process):
            with suppress(psutil.NoSuchProcess):
                started.kill()
        process.wait()
