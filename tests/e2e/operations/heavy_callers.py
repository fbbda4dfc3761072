"""What one caller can do, within every limit, to take the API's memory. The benchmark uses these too."""

import contextlib
import json
import secrets
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import redis

from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.dataset import Dataset

FIVE_YEARS_OF_MINUTES = 5 * 365 * 1440


def store_five_years(redis_socket, more_channels=0):
    """A generated dataset that packs very small, written straight into Redis as an anonymous caller's."""
    minute = np.arange(FIVE_YEARS_OF_MINUTES) % 1440
    channels = {"load": np.full(minute.size, 0.01), "pv": 0.03 * ((minute > 540) & (minute < 900))}
    channels |= {f"extra_{index}": channels["pv"] for index in range(more_channels)}
    return store_dataset(redis_socket, Dataset(Grid(26_297_280, 1, minute.size, Clock()), channels))


def store_dataset(redis_socket, dataset):
    dataset_id = secrets.token_hex(16)
    with redis.Redis(unix_socket_path=str(redis_socket)) as store:
        record = {"format_version": 1, "owner": "", "account": "", "summary": "{}"}
        store.hset(f"sizer:dataset:{dataset_id}", mapping=record)
        data = {
            "blob": dataset.to_bytes(),
            "blob:unpacked_bytes": 8 * dataset.grid.count * len(dataset.channels),
        }
        store.hset(f"sizer:dataset:{dataset_id}:data", mapping=data)
    return dataset_id


def submit_together(http, request, count=12):
    with ThreadPoolExecutor(count) as callers:
        return list(callers.map(lambda _: http.post("/v1/jobs/shortfall", json=request), range(count)))


@contextlib.contextmanager
def open_downloads(http, dataset_id, count=20):
    """Their status lines. Nothing more is read."""
    with contextlib.ExitStack() as stack:
        address = ("127.0.0.1", http.base_url.port)
        readers = [stack.enter_context(socket.create_connection(address)) for _ in range(count)]
        for reader in readers:
            reader.sendall(
                f"GET /v1/datasets/{dataset_id}/series HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
            )
        yield [reader.recv(12) for reader in readers]


def series_keyed_by_time(count=520_000):
    """17 MB, as pandas' `Series.to_json(date_format="iso")` writes it."""
    stamps = np.datetime_as_string(np.datetime64("2025-01-01T00:00", "ms") + 60_000 * np.arange(count))
    return json.dumps({"site": {"load_kwh": dict.fromkeys(stamps.tolist(), 0.25)}}).encode()


@contextlib.contextmanager
def peak_growth_megabytes(pid):
    """Gives a function for the process's peak memory since now, less what it holds now. Linux only."""

    def peak():
        status = Path(f"/proc/{pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    Path(f"/proc/{pid}/clear_refs").write_text("5")
    before = peak()
    yield lambda: peak() - before
