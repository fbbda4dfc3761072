"""A real S3 server for tests: SeaweedFS, on loopback, with credentials and without telemetry."""

import contextlib
import json
import shutil
import socket
import subprocess
from pathlib import Path

import httpx

from tests.servers import until
from workers.objects.store import ObjectStore, ObjectStoreError

WEED = shutil.which("weed")
KEY, SECRET, BUCKET = "a-test-key", "a-test-secret", "sizer"
_LISTENERS = ("master", "volume", "filer", "s3")


def _free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class S3Server:
    def __init__(self, folder):
        names = [f"{listener}.port{kind}" for listener in _LISTENERS for kind in ("", ".grpc")]
        self._ports = dict(zip(names, _free_ports(len(names)), strict=True))
        self._folder = folder
        identity = {"name": "tests", "credentials": [{"accessKey": KEY, "secretKey": SECRET}]}
        identity["actions"] = [f"{action}:{BUCKET}" for action in ("Read", "Write", "List")]
        (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        options = self._ports | {
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "master.telemetry": "false",
            "dir": folder,
            "s3": "true",
            "s3.config": "s3.json",
            "s3.port.iceberg": 0,
            "s3.localSocket": "s3.sock",
            "filer.localSocket": "filer.sock",
            "master.peers": "none",  # with no election to wait for
            "master.volumeSizeLimitMB": 1024,
            "volume.max": 32,
            "volume.minFreeSpace": "10MiB",
            "volume.preStopSeconds": 0,
        }
        self._command = [WEED, "server", *(f"-{name}={value}" for name, value in options.items())]

    def url(self, prefix, secret=SECRET, bucket=BUCKET):
        endpoint = f"http://127.0.0.1:{self._ports['s3.port']}"
        return f"s3://{KEY}:{secret}@{bucket}/{prefix}?region=us-east-1&endpoint={endpoint}"

    def start(self):
        """It takes writes only after some 15 idle seconds, so do other things before `wait_until_ready`."""
        environment = {"HOME": str(self._folder), "WEED_MASTER_VOLUME_GROWTH_COPY_1": "1"}
        with (self._folder / "weed.log").open("ab") as log:
            self.process = subprocess.Popen(
                self._command, cwd=self._folder, env=environment, stdout=log, stderr=log
            )

    def wait_until_ready(self):
        until(self._takes_writes)
        return self

    def _takes_writes(self):
        assert self.process.poll() is None, (self._folder / "weed.log").read_text()[-2000:]
        with contextlib.suppress(httpx.TransportError, ObjectStoreError):
            httpx.post(f"http://127.0.0.1:{self._ports['filer.port']}/buckets/{BUCKET}/", trust_env=False)
            for name in ("first", "second"):  # the very first gets through before the master warms up
                ObjectStore(self.url("ready")).put(name, bytes(10_000))
            return True

    def kill(self):
        self.process.kill()
        self.process.wait()
        for listener in _LISTENERS:  # no option moves these
            Path(f"/tmp/seaweedfs-{listener}-grpc-{self._ports[f'{listener}.port.grpc']}.sock").unlink(True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
