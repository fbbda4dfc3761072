"""Small requests for the PV tests."""

import numpy as np

from sizing.core.context import Context
from sizing.pv.flexibility.job import plan_flexibility
from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.forecast.job import forecast_pv
from sizing.pv.forecast.schema import PvForecastRequest
from sizing.pv.sample import sample_plant

PLANT = sample_plant()
IRRADIANCE, POWER = (PLANT.channels[name] for name in ("irradiance_forecast_wm2", "power_kw"))


def series(values, start="2025-01-01T00:00:00", minutes=60):
    listed = [None if np.isnan(value) else float(value) for value in values]
    return {"start": start, "interval_minutes": minutes, "values": listed}


def inputs(days, irradiance=IRRADIANCE, power=POWER, start="2025-01-01T00:00:00"):
    return {
        "irradiance_forecast_wm2": series(irradiance[: 24 * days], start),
        "power_kw": series(power[: 24 * days], start),
    }


def sample_context(**options):
    return Context({"sample-pv": PLANT}, **options)


def forecast(fields, context=None):
    return forecast_pv(PvForecastRequest(**fields), context or sample_context())


def flexibility(fields, context=None):
    return plan_flexibility(PvFlexibilityRequest(**fields), context or sample_context())


def table(result):
    """A row of quantiles for each hour."""
    return np.array([entry.power_kw for entry in result.forecast], dtype=float).T


def codes(result):
    return {warning.code for warning in result.warnings}
