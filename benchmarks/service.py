"""The service itself: start-up, inline latency when idle and when busy, jobs a second, and memory."""

import asyncio
import json
import multiprocessing
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil

from benchmarks.harness import median_seconds, print_table
from sizing.catalog import KINDS
from sizing.library import Workspace
from storage_sizer import Client, RunningService, throwaway_service

EXAMPLES = Path(__file__).parents[1] / "examples"
SECONDS = 5
LONG_STUDY = KINDS["wind-firming"].example | {"sweep": {}}


def http_request(path: str, body: object = None) -> bytes:
    content = b"" if body is None else json.dumps(body).encode()
    head = f"{'POST' if content else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
    head += "Content-Type: application/json\r\n"
    return f"{head}Prefer: wait=60\r\nContent-Length: {len(content)}\r\n\r\n".encode() + content


def latencies_seconds(
    service: RunningService, request: bytes, callers: int, seconds: float = SECONDS
) -> np.ndarray:
    """Bare sockets, since a full HTTP client would take more of the cores than the service does."""
    address, latencies = urlsplit(service.url), []

    async def call_in_turn(deadline: float) -> None:
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        while (started := time.perf_counter()) < deadline:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(head.split(b"content-length: ")[1].split()[0]))
            assert head.startswith(b"HTTP/1.1 200") or b'"status":"succeeded"' in body, body
            latencies.append(time.perf_counter() - started)
        writer.close()

    async def call_together() -> None:
        await asyncio.gather(*(call_in_turn(time.perf_counter() + seconds) for _ in range(callers)))

    asyncio.run(call_together())
    return np.array(latencies)


def inline_rows(service: RunningService, state: str) -> list[tuple]:
    requests = {"/healthz": http_request("/healthz")}
    for name in ("newsvendor", "schedule"):
        requests[f"/v1/{name}"] = http_request(
            f"/v1/{name}", json.loads((EXAMPLES / f"{name}.json").read_text())
        )
    rows = []
    for path, request in requests.items():
        milliseconds = 1000 * latencies_seconds(service, request, callers=4)
        median, tail = np.percentile(milliseconds, [50, 99])
        rows.append(
            (f"`{path}`", state, f"{milliseconds.size / SECONDS:.0f}", f"{median:.1f}", f"{tail:.1f}")
        )
    return rows


def memory_rows(service: RunningService) -> list[tuple]:
    def row(name: str, process: psutil.Process) -> tuple:
        memory = process.memory_full_info()
        return name, f"{memory.rss / 1e6:.0f}", f"{memory.uss / 1e6:.0f}"

    supervisor = psutil.Process(service.process.pid)
    rows = [row("supervisor", supervisor)]
    for child in supervisor.children():
        name = child.name()
        rows.append(row(name, child))
        rows += [row(f"{name}'s child", each) for each in child.children()]
    return rows


def household_jobs_a_second(workers: int) -> float:
    request = http_request("/v1/jobs/shortfall", KINDS["shortfall"].example)
    with throwaway_service(concurrency=workers, quick_job_seconds=0, log_level="WARNING") as service:
        latencies_seconds(service, request, callers=4, seconds=2)
        started = time.perf_counter()
        return latencies_seconds(service, request, callers=4, seconds=3 * SECONDS).size / (
            time.perf_counter() - started
        )


def _jobs_a_second_alone(_: int) -> float:
    workspace, request = Workspace(), KINDS["shortfall"].example
    workspace.run("shortfall", request)
    return 1 / median_seconds(lambda: workspace.run("shortfall", request), 60)


def bare_jobs_a_second(processes: int) -> float:
    """What the cores allow: the same job in plain processes, with no service."""
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return sum(pool.map(_jobs_a_second_alone, range(processes)))


def main() -> None:
    with throwaway_service():
        pass  # so that the start below is a warm one
    started = time.perf_counter()
    with throwaway_service() as service, Client(service.url) as client:
        print(f"Warm start to ready: {time.perf_counter() - started:.1f} s\n")
        rows = inline_rows(service, "idle")
        for name, kind in KINDS.items():
            client.run(name, kind.example)
        print_table(("Process, after a job of each kind", "Resident MB", "Unshared MB"), memory_rows(service))
        studies = [client.submit("wind-firming", LONG_STUDY)["id"] for _ in range(20)]
        rows += inline_rows(service, "all busy")
        household = latencies_seconds(
            service, http_request("/v1/jobs/shortfall", KINDS["shortfall"].example), 1
        )
        assert client.job(studies[-1])["status"] == "queued", "the workers ran out of work"
    print_table(("Route, 4 callers", "Workers", "Answers a second", "Median ms", "99th percentile ms"), rows)
    print(f"A household job behind a queue of studies: {np.median(household):.2f} s\n")
    rows = []
    for name, measure in (("Service", household_jobs_a_second), ("Plain processes", bare_jobs_a_second)):
        one, two = map(measure, (1, 2))
        rows.append((name, f"{one:.1f}", f"{two:.1f}", f"{two / one:.2f}"))
    print_table(("Household jobs a second", "One worker", "Two workers", "Ratio"), rows)


if __name__ == "__main__":
    main()
