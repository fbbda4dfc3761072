"""A generated hydro market, for trying the service without a file."""

from datetime import date

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import caution
from sizing.timeseries.clock import DAY_MINUTES, JULIAN_YEAR_DAYS, SATURDAY, Grid, day_number, weekday_of
from sizing.timeseries.dataset import Dataset

_FIRST_DAY, _DAYS = date(2022, 1, 1), 1461

SAMPLE_HISTORY = {
    "price_per_mwh": {"dataset_id": "sample-market", "channel": "price_per_mwh"},
    "hydro": {
        "storage_gwh": {"dataset_id": "sample-market", "channel": "storage_gwh"},
        "inflow_gwh": {"dataset_id": "sample-market", "channel": "inflow_gwh"},
    },
    "demand_mw": {"dataset_id": "sample-market", "channel": "demand_mw"},
    "peaks": {"charge_per_mwh": 2000, "count": 50, "simulated_years": 1000},
    "price_states": 5,
}


def _red_noise(random: np.random.Generator, memory: float) -> Floats:
    """Of unit variance, as a column with a row for each day."""
    weights = np.sqrt(1 - memory**2) * memory ** np.arange(200)
    return np.convolve(random.normal(size=_DAYS + 199), weights, "valid")[:, None]


def sample_market() -> Dataset:
    """Four hourly years with a winter in July. Prices rise with demand and as the lakes empty."""
    random = np.random.default_rng(2022)
    days, hour = day_number(_FIRST_DAY) + np.arange(_DAYS)[:, None], np.arange(24) + 0.5
    winter = -np.cos(2 * np.pi * (np.arange(_DAYS)[:, None] - 15) / JULIAN_YEAR_DAYS)
    inflow = 48 * np.exp(0.4 * _red_noise(random, 0.85) - 0.25 * winter)
    storage = np.full((_DAYS, 1), 2600.0)
    for day in range(1, _DAYS):
        release = 26 + 0.01 * storage[day - 1] + 4 * winter[day - 1] + random.normal(0, 3)
        storage[day] = storage[day - 1] + inflow[day - 1] - release
    temperature = 13 - 5 * winter + 2.5 * _red_noise(random, 0.6) - 3 * np.cos(np.pi * (hour - 3) / 12)
    peaks = 0.8 * np.exp(-(((hour - 8) / 2) ** 2)) + np.exp(-(((hour - 18.5) / 2.5) ** 2))
    is_weekend = weekday_of(days) >= SATURDAY
    demand = (1100 + 450 * peaks * (1 - 0.25 * is_weekend)) * (1 + 0.015 * (15 - temperature))
    demand += random.normal(0, 12, demand.shape)
    price = 80 * (2600 / storage) ** 1.5 * (demand / 1300) ** 1.5 * np.exp(0.2 * _red_noise(random, 0.85))
    channels = {
        "price_per_mwh": price * random.lognormal(0, 0.1, price.shape),
        "reserve_price_per_mwh": random.gamma(2, 1 + 2 * peaks, price.shape),
        "demand_mw": demand,
        "temperature_c": temperature,
        "storage_gwh": storage,
        "inflow_gwh": inflow / 24,
    }
    return Dataset(
        Grid(day_number(_FIRST_DAY) * DAY_MINUTES, 60, price.size),
        {name: np.broadcast_to(values, price.shape).ravel().round(4) for name, values in channels.items()},
        format="generated",
        warnings=[
            caution(
                "generated_data",
                "This is a generated sample market, not measured data. Do not base a plan on it.",
            )
        ],
    )
