"""The paper's whole study on GEFCom2014's zone 1, as a request."""

from pathlib import Path
from typing import Any

from sizing.pv.schedule.job import PAPER_PRICES_PER_KWH

PEAK_KW = 100
TRAINING_DAYS = list(range(7, 120, 7))
BATTERY_COSTS_PER_KWH = [1000, 500, 200]
BATTERY = {"capacity_kwh": 100, "power_kw": 100, "round_trip_efficiency": 0.95, "initial_soc": 0}


def plant_file(data: Path) -> Path:
    return data / "series" / "pv-gefcom-zone1.csv"


def study_request(dataset_id: str) -> dict[str, Any]:
    return {
        "irradiance_forecast_wm2": {"dataset_id": dataset_id, "channel": "irradiance_forecast_wm2"},
        "power_kw": {"dataset_id": dataset_id, "channel": "power_pu"},
        "pv_scale": PEAK_KW,
        "peak_kw": PEAK_KW,
        "timezone": "Australia/Sydney",
        "first_day": "2013-04-01",
        "last_day": "2014-02-18",
        "training_days": TRAINING_DAYS,
        "prices_per_kwh": PAPER_PRICES_PER_KWH,
        "saved_pv_per_kwh": 0.12,
        "battery": BATTERY,
        "ageing": {"battery_cost_per_kwh": BATTERY_COSTS_PER_KWH, "cycle_life": 5000, "exponent": 1.5},
    }
