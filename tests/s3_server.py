"""A real S3 server on loopback: MinIO, which `make test-s3` installs."""

import os
import secrets
import signal
import socket
import subprocess
import urllib.request
from contextlib import suppress

from pyarrow import fs
from support import ROOT, wait_for

MINIO = ROOT / "build/minio/bin/minio"


def _has_route_out():
    with open("/proc/net/route") as table:
        return len(table.readlines()) > 1


class Server:
    """It has the bucket `lab`. A client needs only `environment`."""

    def __init__(self, folder):
        assert MINIO.exists() and not _has_route_out(), "run this through make test-s3"
        self._folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"
        self.key = f"KEY{secrets.token_hex(8)}"
        self.secret = secrets.token_hex(16)
        self.environment = {
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
            "AWS_ENDPOINT_URL": f"http://{self.address}",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        self.start()
        self.files = fs.S3FileSystem(
            access_key=self.key,
            secret_key=self.secret,
            region="us-east-1",
            endpoint_override=self.address,
            scheme="http",
            allow_bucket_creation=True,
        )
        self.files.create_dir("lab")

    def _is_ready(self):
        with suppress(OSError), urllib.request.urlopen(f"http://{self.address}/minio/health/cluster") as answer:
            return answer.status == 200

    def start(self):
        own = {"MINIO_ROOT_USER": self.key, "MINIO_ROOT_PASSWORD": self.secret}
        own |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
        options = ["--quiet", "--address", self.address, "--certs-dir", self._folder / "certs"]
        self._process = subprocess.Popen(
            [MINIO, "server", *options, self._folder / "data"], env=os.environ | own, stderr=subprocess.PIPE, text=True
        )
        wait_for(self._is_ready, self._process, seconds=60)

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def count(self, folder):
        return len(self.files.get_file_info(fs.FileSelector(folder, allow_not_found=True)))

    def download(self, folder, target):
        for entry in self.files.get_file_info(fs.FileSelector(folder, recursive=True)):
            if entry.is_file:
                path = target / entry.path.removeprefix(f"{folder}/")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self.files.open_input_stream(entry.path).read())
        return target
