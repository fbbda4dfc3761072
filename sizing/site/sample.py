"""A generated home, for trying the service without a file."""

from datetime import date

import numpy as np

from sizing.core.messages import caution
from sizing.timeseries.clock import DAY_MINUTES, Grid, day_number
from sizing.timeseries.dataset import Dataset

_DAYS, _STEP_MINUTES = 365, 30
_LATITUDE = np.radians(36)
_LOAD_KWH, _PV_KWH = 5000, 10000


def sample_home() -> Dataset:
    """A year at 36° north with morning and evening peaks, and dull spells that last some days."""
    random = np.random.default_rng(2025)
    hour = (np.arange(DAY_MINUTES // _STEP_MINUTES) + 0.5) * _STEP_MINUTES / 60
    winter = np.cos(2 * np.pi * (np.arange(_DAYS)[:, None] + 10) / _DAYS)
    peaks = 0.5 * np.exp(-(((hour - 7.5) / 1.2) ** 2)) + np.exp(-(((hour - 19) / 2.2) ** 2))
    load = (0.3 + peaks * (1 + 0.2 * winter)) * random.lognormal(0, 0.15, (_DAYS, 1))
    load *= random.gamma(6, 1 / 6, load.shape)
    declination = -np.radians(23.45) * winter
    turn = np.cos(np.radians(15 * (hour - 12))) * np.cos(declination)
    sun_up = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * turn
    weather = np.convolve(random.normal(size=_DAYS + 9), 0.87 * 0.5 ** np.arange(10), "valid")[:, None]
    clearness = 0.12 + 0.88 / (1 + np.exp(-1.6 * weather - 1.1 + 0.4 * winter))
    pv = np.maximum(turn, 0) * np.maximum(sun_up, 0) ** 0.35 * clearness
    channels = {"load": load * _LOAD_KWH / load.sum(), "pv": pv * _PV_KWH / pv.sum()}
    return Dataset(
        Grid(day_number(date(2025, 1, 1)) * DAY_MINUTES, _STEP_MINUTES, load.size),
        {name: values.ravel().round(4) for name, values in channels.items()},
        format="generated",
        warnings=[
            caution(
                "generated_data",
                "This is a generated sample home, not measured data. Do not base a purchase on it.",
            )
        ],
    )
