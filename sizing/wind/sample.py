"""A generated wind farm, for trying the service without a file."""

from datetime import date

import numpy as np

from sizing.core.messages import caution
from sizing.timeseries.clock import DAY_MINUTES, Grid, day_number
from sizing.timeseries.dataset import Dataset
from sizing.wind.generator import ErrorModel

_DAYS, _STEP_MINUTES = 365, 10
_RATED_KW, _CUT_IN_MS, _RATED_MS = 9000, 3, 12


def sample_wind_farm() -> Dataset:
    """Generate a year of a 9 MW farm: speeds at 72 and 49.5 m, output, and a day-ahead forecast.

    The rating and heights are those of the paper's case study. The other numbers only make it look plausible.
    """
    random, steps = np.random.default_rng(2025), _DAYS * DAY_MINUTES // _STEP_MINUTES

    def persistent_noise(sigma: float, alpha_hours: float) -> np.ndarray:
        return ErrorModel(sigma, alpha_hours, steps, _STEP_MINUTES / 60).draw(random, 1)[0]

    expected_ms = 7.2 * np.exp(persistent_noise(0.3, 18))
    speed_ms = expected_ms * np.exp(persistent_noise(0.17, 4.7) + persistent_noise(0.04, 0.2))
    actual_kw, forecast_kw = (
        _RATED_KW * np.clip((speeds**3 - _CUT_IN_MS**3) / (_RATED_MS**3 - _CUT_IN_MS**3), 0, 1)
        for speeds in (1.04 * speed_ms, 1.05 * expected_ms)
    )
    channels = {
        "actual_kw": actual_kw,
        "forecast_kw": forecast_kw,
        "speed_72m_ms": speed_ms,
        "speed_49.5m_ms": speed_ms * (49.5 / 72) ** 0.14,
    }
    return Dataset(
        Grid(day_number(date(2025, 1, 1)) * DAY_MINUTES, _STEP_MINUTES, steps),
        {name: values.round(2) for name, values in channels.items()},
        format="generated",
        warnings=[
            caution(
                "generated_data",
                "This is a generated sample wind farm, not measured data. Do not base a purchase on it.",
            )
        ],
    )
