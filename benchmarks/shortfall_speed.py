"""A whole shortfall job, POST to result, beside the paper's loop in plain Python."""

import random

import httpx
import psutil

from benchmarks.harness import median_seconds, peak_megabytes, print_table, real_data
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.shortfall.job import choose_period
from sizing.site import Site, resolve_site
from storage_sizer import Client, throwaway_service

WINTER, LEVELS = [5, 6, 7], [0.9, 0.95, 0.99, 0.999]


def papers_loop(load_days: list[list[float]], pv_days: list[list[float]]) -> list[float]:
    """Lines 1 to 9 of figure 1: 10,000 samples at a rate of 0.001, so about 10^7 steps."""
    shortfall, samples, chance = 0.0, [], random.random
    while len(samples) < 10_000:
        for used, made in zip(random.choice(load_days), random.choice(pv_days), strict=True):
            shortfall = max(shortfall + (used - made if used >= made else 0.85 * (used - made)), 0.0)
            if chance() < 0.001:
                samples.append(shortfall)
    return samples


def main() -> None:
    path = real_data() / "households/sydney.csv"
    record = resolve_site(Site(dataset_id="a", pv_scale=10), Context({"a": read_dataset(path.read_bytes())}))
    starts = choose_period(record, WINTER).days.starts
    days = [
        [values[start : start + 48].tolist() for start in starts]
        for values in (record.load_kwh, record.pv_kwh)
    ]
    baseline_seconds = median_seconds(lambda: papers_loop(*days), 5)
    rows = [("The paper's loop in plain Python", "10", f"{baseline_seconds:.2f}", "1")]
    with throwaway_service() as service, Client(service.url) as client, httpx.Client(trust_env=False) as http:
        request = {
            "site": {"dataset_id": client.upload(path)["id"], "pv_scale": 10},
            "battery": {"charge_efficiency": 0.85, "discharge_efficiency": 1},
            "months": WINTER,
            "service_levels": LEVELS,
        }

        def run(body: dict) -> dict:
            url = f"{service.url}/v1/jobs/shortfall"
            return http.post(url, json=body, headers={"Prefer": "wait=60"}).json()["result"]

        first_seconds = median_seconds(lambda: run(request), 1)
        for sampling in ("blocks", "independent_days"):
            body = request | {"sampling": sampling}
            seconds = median_seconds(lambda body=body: run(body), 41)
            steps = run(body)["monte_carlo"]["simulated_steps"]
            rows.append(
                (
                    f"Job, {sampling}",
                    f"{steps / 1e6:.0f}",
                    f"{seconds:.3f}",
                    f"{baseline_seconds / seconds:.0f}",
                )
            )
        five_minute_year = {
            "dataset_id": client.upload(real_data() / "households/seattle.csv")["id"],
            "pv_scale": 3,
        }
        run({"site": five_minute_year, "seasons": "north", "service_levels": LEVELS})
        family = psutil.Process(service.process.pid).children(recursive=True)
        peak = max(
            peak_megabytes(each.pid) for each in family if each.name() in ("sizer-long", "sizer-quick")
        )
    print_table(("Sydney winter, half-hourly, 4 levels", "Million steps", "Seconds", "Times as fast"), rows)
    print(f"The first job after a start took {first_seconds:.3f} s.")
    print(f"No worker process passed {peak:.0f} MB, with a five-minute year sized by season too.")


if __name__ == "__main__":
    main()
