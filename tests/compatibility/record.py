"""Writes a fixture of every stored record type: `python -m tests.compatibility.record NAME`.

Run it when a format version changes, and never touch the fixtures of earlier versions. Each is an
archive of Redis's hashes and the objects, as this release wrote them from generated data, with what it
answered. A backup of the same goes in `backups/`.
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import redis

from sizing.catalog import KINDS
from storage_sizer import Client, throwaway_service
from storage_sizer.throwaway import environment_with
from tests.e2e.operations.commands import SIZER
from tests.servers import workers_of
from workers.objects.parts import NAMESPACE

STORED = Path(__file__).parent / "stored"
HOURS = [
    f"2025-03-{day} {hour:02}:00" for day in (29, 30, 31) for hour in range(24) if (day, hour) != (30, 2)
]
TABLE = "timestamp,load_kwh,pv_kwh,price_per_mwh\n" + "".join(
    f"{stamp},{'' if row == 5 else 0.5},{2 * (9 < row % 24 < 16)},{row / 100}\n"
    for row, stamp in enumerate(HOURS)
)
LARGER_TABLE = "timestamp,load_kwh,pv_kwh\n" + "".join(  # too large to stay in Redis
    f"2025-01-{1 + at // 24:02} {at % 24:02}:00,{at**2 % 997 / 1e3},{at % 91 / 50 * (9 < at % 24 < 16)}\n"
    for at in range(31 * 24)
)
BULKY_OUTPUT = {
    "simulation": ["trajectory"],
    "investment": ["trajectory"],
    "pv-forecast": ["forecast"],
    "pv-flexibility": ["plans"],
    "wind-backtest": ["wind-series"],
    "market-fit": ["market"],
    "procurement": ["policy/thresholds", "policy/marginal-values?day=2", "policy/marginal-values?day=20"],
}


def batch_on(dataset):
    request = {"site": {"dataset_id": dataset}, "battery": {"power_kw": 5}}
    return request, {f"{kwh} kWh": {"battery": {"capacity_kwh": kwh}} for kwh in (2, 5)}


def record(client, http):
    """The paths to read back, and requests as a queued job would hold them."""
    dataset = client.upload(TABLE.encode(), label="kept", keep_seconds=10**7)["id"]
    larger = client.upload(LARGER_TABLE.encode())["id"]
    paths = [f"/v1/datasets/{each}{part}" for each in (dataset, larger) for part in ("", "/series")]
    batch = client.submit_batch("simulation", *batch_on(larger), keep_trajectories=True, label="kept")["id"]
    client.wait_for_batch(batch)
    paths += [f"/v1/batches/{batch}", f"/v1/batches/{batch}/results?fields=saving"]
    requests = [("shortfall", {"site": {"dataset_id": larger}})]
    power = {"start": "2025-01-01T00:00", "interval_minutes": 10, "values": [3000, 7000, 5000] * 96}
    smaller = {
        "simulation": {"site": {"dataset_id": dataset}},
        "investment": {"site": {"dataset_id": dataset}, "added_pv_kw": [2], "capacities_kwh": [5]},
        "wind-backtest": {"actual_kw": power, "forecast_kw": power | {"values": [5000] * 288}},
    }
    for name, kind in KINDS.items():
        request = kind.example | smaller.get(name, {})
        job = client.wait(client.submit(name, request)["id"])
        paths += [
            f"/v1/jobs/{job['id']}",
            *(f"/v1/jobs/{job['id']}/{part}" for part in BULKY_OUTPUT.get(name, [])),
        ]
        requests.append((name, request))
        if name == "market-fit":
            requests.append(
                ("procurement", KINDS["procurement"].example | {"market": {"market_fit_id": job["id"]}})
            )
    requests.append(("shortfall", {"site": {"dataset_id": dataset}}))
    return {path: abridged(http.get(path).raise_for_status().json()) for path in paths}, requests


def abridged(answer):
    """Long lists by their length and a spread of their items. A fixture's records never expire."""
    if isinstance(answer, dict):
        return {name: abridged(value) for name, value in answer.items() if name != "expires_at"}
    if isinstance(answer, list):
        return [len(answer), *map(abridged, answer[:: 1 + len(answer) // 8])]
    return answer


def main(name):
    with throwaway_service() as service, Client(service.url) as client:
        with httpx.Client(base_url=service.url, trust_env=False) as http:
            answers, requests = record(client, http)
        store = redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock"))
        workers = [
            each for worker in workers_of(service.process.pid) for each in (worker, *worker.children())
        ]
        for worker in workers:  # so that the next jobs stay queued
            worker.suspend()
        queued = [client.submit(*each)["id"] for each in requests]
        batches = [client.submit_batch("simulation", *batch_on(requests[0][1]["site"]["dataset_id"]))["id"]]
        for key in [*store.scan_iter("sizer:job:*"), *store.scan_iter("sizer:dataset:*")]:
            store.persist(key)
        backup = STORED / "backups" / f"{name}.backup"
        subprocess.run(
            [*SIZER, "backup", backup, "--data-dir", service.data_dir], env=environment_with({}), check=True
        )
        expected = {
            "answers": answers,
            "queued": queued,
            "batches": batches,
            "namespace": store.get(NAMESPACE).decode(),
        }
        with zipfile.ZipFile(STORED / f"{name}.zip", "x", zipfile.ZIP_LZMA) as archive:
            archive.writestr("expected.json", json.dumps(expected))
            for path in (service.data_dir / "objects").rglob("*"):
                if path.is_file():
                    archive.write(path, path.relative_to(service.data_dir))
            for key in [
                *store.scan_iter("sizer:job:*", _type="hash"),
                *store.scan_iter("sizer:dataset:*", _type="hash"),
            ]:
                for field, value in store.hgetall(key).items():
                    archive.writestr(f"{key.decode().replace(':', '.')}/{field.decode()}", value)
        for worker in workers:
            worker.resume()


if __name__ == "__main__":
    main(sys.argv[1])
