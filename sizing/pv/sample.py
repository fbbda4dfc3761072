"""A generated PV plant, for trying the forecast without a file."""

from datetime import date
from typing import Any

import numpy as np

from sizing.core.messages import caution
from sizing.timeseries.clock import DAY_MINUTES, YEAR_DAYS, Grid, day_number
from sizing.timeseries.dataset import Dataset

SAMPLE_SERIES: dict[str, Any] = {
    channel: {"dataset_id": "sample-pv", "channel": channel}
    for channel in ("irradiance_forecast_wm2", "power_kw")
}
_DAYS, _PEAK_KW = 182, 100
_LATITUDE = np.radians(43.7)


def sample_plant() -> Dataset:
    """Generate 100 kW at 44° north, January to June 2025, and one more day of weather with no output yet.

    Output is the sine of the sun's height times a random clearness. The numbers only make it look plausible.
    """
    random = np.random.default_rng(2013)
    declination = np.radians(23.45) * np.sin(2 * np.pi * (np.arange(_DAYS)[:, None] - 80) / YEAR_DAYS)
    swing = np.cos(declination) * np.cos(np.radians(15 * (np.arange(24) - 11.5)))
    height = np.maximum(np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * swing, 0)
    expected = random.normal(1, 1.5, (_DAYS, 1))
    actual = expected + random.normal(0, 0.7, (_DAYS, 1)) + random.normal(0, 0.5, height.shape)
    irradiance_wm2, light = (height**1.15 * (0.15 + 0.85 / (1 + np.exp(-sky))) for sky in (expected, actual))
    power_kw = _PEAK_KW * light
    power_kw[-1] = np.nan
    return Dataset(
        Grid(day_number(date(2025, 1, 1)) * DAY_MINUTES, 60, height.size),
        {
            "irradiance_forecast_wm2": (1050 * irradiance_wm2).ravel().round(1),
            "power_kw": power_kw.ravel().round(2),
        },
        format="generated",
        warnings=[
            caution(
                "generated_data",
                "This is a generated sample plant, not measured data. Do not base a decision on it.",
            )
        ],
    )
