"""The `sizer` command with one more kind of job, `rigged`.

It runs until a file exists, so a test decides exactly when it is under way and when it may end.
"""

import os
import signal
import time
from pathlib import Path

from service.cli import app
from sizing.catalog import KINDS
from sizing.core.job_kind import JobKind
from sizing.core.schema import Model, Result


class RiggedRequest(Model):
    gate: str
    estimate_seconds: float = 100
    ending: str = "succeed"
    reports_progress: bool = True
    attachment_bytes: int = 0


def run(request, context):
    with Path(f"{request.gate}.pids").open("a") as pids:
        print(os.getpid(), file=pids)
    while not Path(request.gate).exists():
        if request.reports_progress:
            context.progress(0.5)
        time.sleep(0.02)
    if request.ending == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    if request.ending == "raise":
        raise ValueError("a reading of 0.123456 kWh")
    if request.attachment_bytes:
        context.attach("bulk", os.urandom(request.attachment_bytes))
    return Result(warnings=[], inputs={"gate": request.gate})


RIGGED = JobKind("rigged", "", RiggedRequest, Result, lambda r, _: r.estimate_seconds, run, None, {})
KINDS.locations["rigged"] = "__main__:RIGGED"
app(prog_name="sizer")
