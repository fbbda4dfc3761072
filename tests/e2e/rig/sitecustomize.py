"""Adds one kind of job, `rigged`, to an API or worker that has this folder on its PYTHONPATH.

It runs until a file exists, so a test decides exactly when it is under way and when it may end.
"""

import os
import signal
import sys
import time
from pathlib import Path

if {"workers.main", "service.api.server", "api"} & set(sys.orig_argv):
    from sizing.catalog import KINDS
    from sizing.core.job_kind import JobKind
    from sizing.core.schema import Model, Result

    class RiggedRequest(Model):
        gate: str
        estimate_seconds: float = 100
        ending: str = "succeed"

    def run(request, context):
        with Path(f"{request.gate}.pids").open("a") as pids:
            print(os.getpid(), file=pids)
        while not Path(request.gate).exists():
            context.progress(0.5)
            time.sleep(0.02)
        if request.ending == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if request.ending == "raise":
            raise ValueError("a reading of 0.123456 kWh")
        return Result(warnings=[], inputs={"gate": request.gate})

    KINDS["rigged"] = JobKind(
        "rigged", "", RiggedRequest, Result, lambda r, _: r.estimate_seconds, run, None, {}
    )
