"""Writes a fixture of every stored record type: `python -m tests.compatibility.record NAME`.

Run it when a format version changes, and never touch the fixtures of earlier versions. Each is an
archive of Redis's hashes as this release wrote them from generated data, with what it answered.
"""

import json
import sys
import zipfile
from pathlib import Path

import httpx
import redis

from sizing.catalog import KINDS
from storage_sizer import Client, throwaway_service
from tests.servers import workers_of

STORED = Path(__file__).parent / "stored"
HOURS = [
    f"2025-03-{day} {hour:02}:00" for day in (29, 30, 31) for hour in range(24) if (day, hour) != (30, 2)
]
TABLE = "timestamp,load_kwh,pv_kwh,price_per_mwh\n" + "".join(
    f"{stamp},{'' if row == 5 else 0.5},{2 * (9 < row % 24 < 16)},{row / 100}\n"
    for row, stamp in enumerate(HOURS)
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


def record(client, http):
    """The paths to read back, and requests as a queued job would hold them."""
    dataset = client.upload(TABLE.encode())["id"]
    paths, requests = [f"/v1/datasets/{dataset}", f"/v1/datasets/{dataset}/series"], []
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
    """Long lists by their length and a spread of their items."""
    if isinstance(answer, dict):
        return {name: abridged(value) for name, value in answer.items()}
    if isinstance(answer, list):
        return [len(answer), *map(abridged, answer[:: 1 + len(answer) // 8])]
    return answer


def main(name):
    with throwaway_service() as service, Client(service.url) as client:
        with httpx.Client(base_url=service.url, trust_env=False) as http:
            answers, requests = record(client, http)
        store = redis.Redis(unix_socket_path=str(service.data_dir / "valkey.sock"))
        workers = workers_of(service.process.pid)
        for worker in workers:  # so that the next jobs stay queued
            worker.suspend()
        queued = [client.submit(*each)["id"] for each in requests]
        with zipfile.ZipFile(STORED / f"{name}.zip", "x", zipfile.ZIP_LZMA) as archive:
            archive.writestr("expected.json", json.dumps({"answers": answers, "queued": queued}))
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
