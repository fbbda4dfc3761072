"""The memory that `investment` takes on a year of minutes, in a running service. Linux only."""

import time
from pathlib import Path

import httpx
import psutil

from benchmarks.harness import peak_megabytes, print_table
from benchmarks.job_cost.cases import TIME_OF_USE, changing_tariffs, dataset, request_body
from benchmarks.memory import api_process, serve_command, trees
from storage_sizer.throwaway import served_by
from tests.e2e.operations.heavy_callers import peak_growth_megabytes, store_dataset

_FIGURES = (
    "An ordinary job: the worker's peak, all told",
    "Of that, what the job added",
    "What the worker still holds of it afterwards",
    "Refusing 8 tariffs with 5 changes each: what the API's peak grows by",
)


def _resident_megabytes(pid: int) -> float:
    return psutil.Process(pid).memory_info().rss / 1e6


def measure(tree: Path) -> list[str]:
    with (
        served_by(serve_command(tree), {"concurrency": 1, "max_job_seconds": 100}) as service,
        httpx.Client(base_url=service.url, timeout=600, trust_env=False) as http,
    ):
        site = {"dataset_id": store_dataset(service.data_dir / "valkey.sock", dataset("minutes"))}

        def submit(tariffs: list[dict]) -> httpx.Response:
            return http.post(
                "/v1/jobs/investment", json=request_body("investment", "minutes", tariffs, site=site)
            )

        api = api_process(service)
        with peak_growth_megabytes(api.pid) as growth:
            started = sum(api.cpu_times()[:2])
            assert "max_job_seconds" in submit(changing_tariffs()).text
            check = f"{growth():,.0f} MB, in {sum(api.cpu_times()[:2]) - started:.1f} CPU seconds"

        processes = psutil.Process(service.process.pid).children(recursive=True)
        before = {each.pid: _resident_megabytes(each.pid) for each in processes if each != api}
        job = submit([TIME_OF_USE]).raise_for_status().json()
        while job["status"] in ("queued", "running"):
            job = http.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=30"}).json()
        assert job["status"] == "succeeded", job
        time.sleep(2)
        worker = max(before, key=lambda pid: peak_megabytes(pid) - before[pid])
        peak, held = peak_megabytes(worker), _resident_megabytes(worker)
        return [*(f"{each:,.0f} MB" for each in (peak, peak - before[worker], held - before[worker])), check]


def report() -> None:
    measured = trees("Here")
    print_table(
        ["A year of minutes", *measured], zip(_FIGURES, *map(measure, measured.values()), strict=True)
    )


if __name__ == "__main__":
    report()
