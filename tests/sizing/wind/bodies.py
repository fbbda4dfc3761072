"""Short ways to write wind requests in tests."""

import numpy as np

from sizing.wind.backtest.job import backtest_wind
from sizing.wind.backtest.schema import WindBacktestRequest
from sizing.wind.firming.job import size_for_firming
from sizing.wind.firming.schema import WindFirmingRequest

LOSSLESS = {"round_trip_efficiency": 1}


def series(values, minutes=60, start="2025-01-01T00:00:00"):
    listed = [None if np.isnan(value) else value for value in np.asarray(values, float).tolist()]
    return {"start": start, "interval_minutes": minutes, "values": listed}


def record(errors_kw, minutes=60, **options):
    """Forecast and output of a 1,000 kW farm that differ by these errors."""
    errors_kw = np.asarray(errors_kw, float)
    forecast, actual = np.maximum(-errors_kw, 0), np.maximum(errors_kw, 0)
    quick = {"resamples": 0, "compare_model": False}
    return {"forecast_kw": series(forecast, minutes), "actual_kw": series(actual, minutes)} | quick | options


def firm(errors, context=None, **fields):
    body = {"rated_kw": 1000, "errors": errors, "battery": LOSSLESS, "objective": "capital"} | fields
    return size_for_firming(WindFirmingRequest(**body), context)


def plant(actual_kw, forecast_kw, minutes=10, start="2025-01-01T00:00:00", code=(), **fields):
    """A 1,000 kW farm paid 1 a kWh, with a band of 100 kW, no reserve and no battery unless given."""
    return {
        "rated_kw": 1000,
        "actual_kw": series(actual_kw, minutes, start),
        "forecast_kw": series(np.broadcast_to(forecast_kw, len(actual_kw)), minutes, start),
        "tariff_per_kwh": 1,
        "battery": {"capacity_kwh": 0},
        "grid_code": {"bands": [0.1], "reserve": {"share": 0}} | dict(code),
    } | fields


def replay(body, context=None):
    return backtest_wind(WindBacktestRequest(**body), context)


def codes(result):
    return {warning.code for warning in result.warnings}
