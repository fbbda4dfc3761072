"""Estimate measured homes from the few numbers that their owners could type, and compare."""

from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.harness import print_table
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.simulation.job import simulate_battery
from sizing.simulation.schema import SimulationRequest
from sizing.site import Site, SiteRecord, resolve_site
from sizing.timeseries.clock import DAY_MINUTES, month_of
from sizing.timeseries.dataset import Dataset

PV_OVER_LOAD = (0.5, 1, 1.5)
BATTERY_OVER_DAILY_LOAD = (0, 0.25, 0.5, 1)
GIVEN = ("latitude", "place", "place and months")
_SYDNEY, _FONTANA = (-33.9, 151.1, "Australia/Sydney"), (34.1, -117.4, "America/Los_Angeles")
# The place, and the rating in kWp. Where that is not published, a round figure above the peak stands in.
HOMES = {
    "households/sydney": (*_SYDNEY, 1.04),
    "households/seattle": (47.6, -122.3, "America/Los_Angeles", None),
    **{f"households/fontana-{n}": (*_FONTANA, 4.0) for n in (1, 2, 3)},
}
OFF_PEAK_HOMES = {"years/sydney-3-years": (*_SYDNEY, None)}


@cache
def _measured(data: Path, name: str) -> SiteRecord:
    return resolve_site(
        Site(dataset_id="home"), Context({"home": read_dataset((data / f"{name}.csv").read_bytes())})
    )


def _by_month_kwh(record: SiteRecord, energy_kwh: np.ndarray) -> np.ndarray:
    month = month_of(record.grid.local_minutes() // DAY_MINUTES) - 1
    hours = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    return (
        np.array([np.nanmean(energy_kwh[month == each]) for each in range(12)])
        * hours
        / record.grid.interval_hours
    )


def _outcomes(record: SiteRecord) -> np.ndarray:
    """Self-sufficiency and the saving for each kWh of load, by PV size and battery size."""
    context = Context({"home": Dataset(record.grid, {"load": record.load_kwh, "pv": record.pv_kwh})})
    load_kw, pv_kw = (
        np.nanmean(each) / record.grid.interval_hours for each in (record.load_kwh, record.pv_kwh)
    )
    rows = []
    for ratio in PV_OVER_LOAD:
        for days in BATTERY_OVER_DAILY_LOAD:
            request = SimulationRequest(
                site={"dataset_id": "home", "pv_scale": ratio * load_kw / pv_kw},
                battery={"capacity_kwh": days * 24 * load_kw, "power_kw": days * 12 * load_kw or 1},
                tariff={"import_per_kwh": 0.3, "export_per_kwh": 0.05},
            )
            result = simulate_battery(request, context)
            rows.append((result.self_sufficiency, result.saving / result.load_kwh))
    return np.array(rows).T


@cache
def _real_outcomes(data: Path, name: str) -> np.ndarray:
    return _outcomes(_measured(data, name))


def estimate_errors(
    data: Path, name: str, given: str, pattern: str = "typical"
) -> tuple[np.ndarray, np.ndarray]:
    """Estimated less real self-sufficiency, and the saving's relative error."""
    record = _measured(data, name)
    latitude, longitude, zone, rating_kw = (HOMES | OFF_PEAK_HOMES)[name]
    rating_kw = rating_kw or np.ceil(np.nanmax(record.pv_kwh) / record.grid.interval_hours)
    load_kwh, yield_kwh = (
        _by_month_kwh(record, record.load_kwh),
        _by_month_kwh(record, record.pv_kwh / rating_kw),
    )
    estimate = {"yearly_load_kwh": load_kwh.sum(), "yearly_yield_kwh_per_kw": yield_kwh.sum()}
    estimate |= {"peak_kw": rating_kw, "latitude_deg": latitude, "load_pattern": pattern}
    if "months" in given:
        estimate |= {"monthly_load_kwh": load_kwh.tolist(), "monthly_yield_kwh_per_kw": yield_kwh.tolist()}
    place = {"longitude_deg": longitude, "timezone": zone} if "place" in given else {}
    real, guessed = (
        _real_outcomes(data, name),
        _outcomes(resolve_site(Site(estimate=estimate, **place), Context())),
    )
    has_battery = real[1] > 0
    return guessed[0] - real[0], guessed[1][has_battery] / real[1][has_battery] - 1


def estimates(data: Path) -> None:
    cases = [("Five homes", HOMES, given, "typical") for given in GIVEN]
    cases += [
        ("Off-peak water heating", OFF_PEAK_HOMES, "place", pattern) for pattern in ("typical", "night_heavy")
    ]
    rows = []
    for label, homes, given, pattern in cases:
        errors = [estimate_errors(data, name, given, pattern) for name in homes]
        points, saving = (np.abs(each) for each in zip(*errors, strict=True))
        figures = (
            f"{100 * points.mean():.1f}",
            f"{100 * points.max():.1f}",
            f"{saving.mean():.0%}",
            f"{saving.max():.0%}",
        )
        rows.append([label, given, f"`{pattern}`", *figures])
    headings = [
        "Homes",
        "Given",
        "Pattern",
        "Self-sufficiency: mean error (points)",
        "Worst",
        "Saving: mean error",
        "Worst",
    ]
    print_table(headings, rows)
