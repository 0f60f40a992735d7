"""Real Ray clusters for the tests. Run as a script, it keeps one on loopback and obeys standard input."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def private_environment(**extra):
    """Token authentication, and nothing that would make Ray contact another machine."""
    with tempfile.TemporaryDirectory(prefix="mb-", dir="/tmp", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        yield os.environ | {
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "RAY_USAGE_STATS_ENABLED": "0",
            # A head reports even that statistics are off, unless its address for that is unusable.
            "RAY_USAGE_STATS_REPORT_URL": "off:",
            **extra,
        }


@contextmanager
def loopback_cluster(**extra):
    """Yields the address, the environment for a driver, and a function that sends an order."""
    with private_environment(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", **extra) as environment:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as keeper:

            def order(*words):
                print(json.dumps(words), file=keeper.stdin, flush=True)
                return next(line for line in keeper.stdout if line.startswith("done ")).split()[1]

            yield order("address"), environment, order


def _keep():
    from ray.cluster_utils import Cluster

    small = {"object_store_memory": 100 << 20}
    cluster, nodes = Cluster(True, head_node_args={"num_cpus": 0, "include_dashboard": False, **small}), []
    try:
        for line in sys.stdin:
            verb, *arguments = json.loads(line)
            if verb == "add":
                os.environ["PYTHONPATH"] = arguments[0] if arguments else ""
                nodes.append(cluster.add_node(num_cpus=1, **small))
            elif verb == "kill":
                cluster.remove_node(nodes[arguments[0]], allow_graceful=False)
            print("done", cluster.address, flush=True)
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    _keep()
