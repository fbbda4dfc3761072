"""A real service on a free loopback port, with its data in a temporary folder."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import httpx

__all__ = ["RunningService", "throwaway_service"]

_START_SECONDS = 600  # a first start compiles the kernels


@dataclass(frozen=True)
class RunningService:
    url: str
    process: subprocess.Popen[bytes]
    data_dir: Path
    log: Path


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def environment_with(settings: dict[str, object]) -> dict[str, str]:
    """This process's environment with only these settings, so that no real Redis is ever touched."""
    inherited = {name: value for name, value in os.environ.items() if not name.upper().startswith("SIZER_")}
    return inherited | {f"SIZER_{name.upper()}": str(value) for name, value in settings.items()}


def wait_until_ready(url: str, process: subprocess.Popen[bytes], log: Path, path: str = "/readyz") -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as http:
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(httpx.HTTPError):
                if http.get(url + path).is_success:
                    return
            # The supervisor would restart a child that cannot start for as long as we cared to wait.
            if log.read_bytes().count(b"Traceback (most recent call last)") > 3:
                break
            time.sleep(0.05)
    raise RuntimeError(f"the service did not start:\n{log.read_text()[-4000:]}")


@contextlib.contextmanager
def throwaway_service(**settings: object) -> Iterator[RunningService]:
    """Runs `sizer serve` until the block ends. Keywords are settings, such as `retention_seconds=60`."""
    with tempfile.TemporaryDirectory(prefix="sizer-") as folder:
        port, data_dir, log = free_port(), Path(folder, "data"), Path(folder, "service.log")
        command = [
            sys.executable,
            "-P",
            "-m",
            "service",
            "serve",
            "--port",
            str(port),
            "--data-dir",
            str(data_dir),
        ]
        with log.open("ab") as output:
            process = subprocess.Popen(command, env=environment_with(settings), stdout=output, stderr=output)
        try:
            service = RunningService(f"http://127.0.0.1:{port}", process, data_dir, log)
            wait_until_ready(service.url, process, log)
            yield service
        finally:
            process.terminate()
            process.wait()
