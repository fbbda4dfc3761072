"""The test's side of the `rigged` job."""

import sys
import uuid
from pathlib import Path

import psutil

from tests.servers import until

RIGGED_SIZER = [sys.executable, "-P", str(Path(__file__).with_name("rigged_sizer.py"))]
HOUSEHOLD = {"site": {"dataset_id": "sample"}}


class Rigged:
    def __init__(self, client, folder, **request):
        self._client, self._gate = client, folder / uuid.uuid4().hex
        self.id = client.submit("rigged", {"gate": str(self._gate), **request})["id"]

    def pids(self):
        path = Path(f"{self._gate}.pids")
        return [int(line) for line in path.read_text().split()] if path.exists() else []

    def process(self, attempt=1):
        """The process of that attempt, once it has begun."""
        until(lambda: len(self.pids()) >= attempt)
        return psutil.Process(self.pids()[attempt - 1])

    def open_gate(self):
        self._gate.touch()

    def let_end(self):
        self.open_gate()
        return self._client.wait(self.id, 180)

    def assert_succeeds(self, attempts=None):
        job = self.let_end()
        assert (job["status"], job["result"]["inputs"]) == ("succeeded", {"gate": str(self._gate)})
        assert attempts in (None, job["attempts"])
        return job
