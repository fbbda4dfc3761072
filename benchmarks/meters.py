"""Reading meter files: against nemreader and pandas, as the rows grow, and beside other requests."""

import io
import logging
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import openpyxl
import pandas as pd
from nemreader import NEMFile

from benchmarks.harness import median_seconds, print_table
from sizing.meters import read_dataset
from storage_sizer import throwaway_service

FIVE_YEARS_OF_MINUTES = 1826 * 1440


def generated_nem12(days: int) -> bytes:
    rng, rows = np.random.default_rng(0), ["100,NEM12,202501010000,FROM,TO"]
    for suffix in ("E1", "B1"):
        rows.append(f"200,4100000001,E1B1,1,{suffix},N1,1,kWh,5,")
        for day in pd.date_range("2021-01-01", periods=days):
            values = ",".join(f"{value:.3f}" for value in rng.uniform(0, 0.3, 288))
            rows.append(f"300,{day:%Y%m%d},{values},A,,,20250101000000,")
    return "\n".join([*rows, "900\n"]).encode()


def generated_table(rows: int, step_minutes: int = 1) -> bytes:
    stamps = np.datetime64("2020-01-01T00:00") + step_minutes * np.arange(rows)
    load, pv = np.random.default_rng(0).integers(0, 99, (2, rows)).tolist()
    lines = (
        f"{s},0.0{a:02},0.0{b:02}\n" for s, a, b in zip(stamps.astype(str).tolist(), load, pv, strict=True)
    )
    return ("timestamp,load_kwh,pv_kwh\n" + "".join(lines).replace("T", " ")).encode()


def generated_workbook(rows: int) -> bytes:
    book, packed = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    sheet.append(["Time", "Import (kWh)"])
    for row, stamp in enumerate(pd.date_range("2024-01-01", periods=rows, freq="5min").to_pydatetime()):
        sheet.append([stamp, row * 37 % 100 / 1000])
    book.save(packed)
    return packed.getvalue()


def against_rivals() -> None:
    nem12, table = generated_nem12(365), generated_table(105_120, 5)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "nem12.csv")
        path.write_bytes(nem12)
        cases: list[tuple[str, bytes, str, Callable[[], object], str]] = [
            ("NEM12", nem12, "nemreader", lambda: NEMFile(str(path)).nem_data(), "at most 0.33"),
            (
                "plain CSV",
                table,
                "pandas.read_csv",
                lambda: pd.read_csv(io.BytesIO(table), parse_dates=[0]),
                "at most 5",
            ),
        ]
        rows = []
        for name, content, rival, work, target in cases:
            read_dataset(content)
            ours, theirs = median_seconds(partial(read_dataset, content)), median_seconds(work)
            rows.append((name, f"{ours:.3f}", rival, f"{theirs:.3f}", f"{ours / theirs:.2f}", target))
    print_table(
        ("A year at five minutes, two channels", "Seconds", "Baseline", "Its seconds", "Ratio", "Target"),
        rows,
    )


def peak_megabytes_of(content: bytes) -> float:
    tracemalloc.start()
    read_dataset(content)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def growth(largest: bytes) -> None:
    rows = []
    for name, small, large in (
        ("plain CSV, five years at one minute", generated_table(FIVE_YEARS_OF_MINUTES // 10), largest),
        ("NEM12, ten years at five minutes", generated_nem12(365), generated_nem12(3650)),
    ):
        seconds = [median_seconds(partial(read_dataset, each), 3) for each in (small, large)]
        peaks = [peak_megabytes_of(each) for each in (small, large)]
        ratios = f"{seconds[1] / seconds[0]:.1f}", f"{peaks[1] / peaks[0]:.1f}"
        rows.append((name, f"{len(large) / 1e6:.0f}", f"{seconds[1]:.2f}", f"{peaks[1]:.0f}", *ratios))
    print_table(("File", "MB", "Seconds", "Peak MB", "Time over a tenth's", "Memory over a tenth's"), rows)


def health_milliseconds(http: httpx.Client, goes_on: Callable[[], bool]) -> tuple[str, str]:
    waits = []
    while not waits or goes_on():
        waits.append(1000 * median_seconds(lambda: http.get("/healthz").raise_for_status(), 1))
        time.sleep(0.01)
    return f"{statistics.median(waits):.1f}", f"{max(waits):.0f}"


def beside_other_requests(largest: bytes) -> None:
    uploads = {"five years at one minute": largest, "a workbook of 105,120 rows": generated_workbook(105_120)}
    with (
        throwaway_service(concurrency=1) as service,
        httpx.Client(base_url=service.url, trust_env=False, timeout=300) as http,
        ThreadPoolExecutor(1) as pool,
    ):
        until = time.monotonic() + 2
        rows = [("nothing", *health_milliseconds(http, lambda: time.monotonic() < until))]
        for name, content in uploads.items():
            upload = pool.submit(http.post, "/v1/datasets", content=io.BytesIO(content))
            rows.append((name, *health_milliseconds(http, lambda upload=upload: not upload.done())))
            upload.result().raise_for_status()
    print_table(("While uploading", "/healthz median ms", "Longest ms"), rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    against_rivals()
    five_years = generated_table(FIVE_YEARS_OF_MINUTES)
    growth(five_years)
    beside_other_requests(five_years)
