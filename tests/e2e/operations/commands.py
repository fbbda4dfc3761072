"""Run `sizer` as an operator would."""

import contextlib
import subprocess
import sys

from storage_sizer.throwaway import RunningService, environment_with, free_port, wait_until_ready
from tests.e2e.rigging import RIGGED_SIZER

SIZER = [sys.executable, "-m", "service"]


def sizer(*arguments, command=SIZER, **settings):
    return subprocess.run(
        [*command, *map(str, arguments)],
        env=environment_with(settings),
        capture_output=True,
        text=True,
        timeout=600,
    )


def assert_fails(outcome, *words):
    assert outcome.returncode == 1, outcome.stderr
    assert "Traceback" not in outcome.stderr
    error = outcome.stderr[outcome.stderr.index("error: ") :]
    assert all(each in error for each in words), error


@contextlib.contextmanager
def serving(data_dir, prefix=(), **settings):
    port, log = free_port(), data_dir.with_suffix(".log")
    command = [*prefix, *RIGGED_SIZER, "serve", "--port", str(port), "--data-dir", str(data_dir)]
    with log.open("ab") as output:
        process = subprocess.Popen(command, env=environment_with(settings), stderr=output)
    try:
        service = RunningService(f"http://127.0.0.1:{port}", process, data_dir, log)
        wait_until_ready(service.url, process, log)
        yield service
    finally:
        process.terminate()
        process.wait()


def meter_file(column):
    """A day of generated readings. The column's name is stored as it is, so it can be found on disk."""
    rows = "".join(f"2025-01-13 {hour:02}:00,1,{hour // 12},7\n" for hour in range(24))
    return f"timestamp,load_kwh,pv_kwh,{column}\n{rows}".encode()
