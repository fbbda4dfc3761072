"""A real service on a free loopback port, with its data in a temporary folder."""

import contextlib
import importlib.metadata
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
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


def environment_with(settings: Mapping[str, object]) -> dict[str, str]:
    """This process's environment with only these settings, so that no real Redis is ever touched."""
    inherited = {name: value for name, value in os.environ.items() if not name.upper().startswith("SIZER_")}
    folders = inherited.pop("PYTHONPATH", "").split(os.pathsep)
    if installed := [folder for folder in folders if _holds_installed_packages(Path(folder))]:
        inherited["PYTHONPATH"] = os.pathsep.join(installed)
    return inherited | {f"SIZER_{name.upper()}": _as_setting(value) for name, value in settings.items()}


def _holds_installed_packages(folder: Path) -> bool:
    """True of a `pip install --target` folder, but not an app's own, which could hide our modules."""
    has_our_names = (
        any(folder.glob("service*")) or any(folder.glob("workers*")) or any(folder.glob("sizing*"))
    )
    return any(folder.glob("storage_sizer-*.dist-info" if has_our_names else "*.dist-info"))


def _as_setting(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple | set) else str(value)


def _sizer_command() -> list[str]:
    """The service that is installed in this Python, or else the one on PATH."""
    if any(importlib.metadata.distributions(name="storage-sizer")):
        return [sys.executable, "-P", "-m", "service"]  # -P keeps the current folder off the path
    if found := shutil.which("sizer"):
        return [found]
    raise RuntimeError(
        "there is no `sizer` command on PATH; install storage-sizer, for example with `uv tool install`"
    )


def wait_until_ready(url: str, process: subprocess.Popen[bytes], log: Path, path: str = "/readyz") -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as http:
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(httpx.HTTPError):
                if http.get(url + path).is_success:
                    return
            time.sleep(0.05)
    raise RuntimeError(f"the service did not start:\n{log.read_text()[-4000:]}")


@contextlib.contextmanager
def throwaway_service(**settings: object) -> Iterator[RunningService]:
    """Runs `sizer serve` until the block ends. Keywords are settings, such as `retention_seconds=60`."""
    with served_by(_sizer_command(), settings) as service:
        yield service


@contextlib.contextmanager
def served_by(sizer: Sequence[str], settings: Mapping[str, object]) -> Iterator[RunningService]:
    with tempfile.TemporaryDirectory(prefix="sizer-") as folder:
        port, data_dir, log = free_port(), Path(folder, "data"), Path(folder, "service.log")
        command = [*sizer, "serve", "--port", str(port), "--data-dir", str(data_dir)]
        with log.open("ab") as output:
            process = subprocess.Popen(command, env=environment_with(settings), stdout=output, stderr=output)
        try:
            service = RunningService(f"http://127.0.0.1:{port}", process, data_dir, log)
            wait_until_ready(service.url, process, log)
            yield service
        finally:
            process.terminate()
            process.wait()
