"""A home whose every figure can be worked out by hand.

It uses 0.5 kW all day. Each kWp makes 4.5 kWh from 09:00 to 15:00, and its batteries have no losses.
"""

from tests.sizing.appraisal.cases import (
    FLAT,
    body,
    run,
)

LOSSLESS = {"model": "simple", "round_trip_efficiency": 1}
# Beside 2 kWp a day has 9 kWh of import and 6 of export, for a bill of 2.40. This plan adds 0.45 to it.
# With 4 kWh of battery to serve the dear hours, it leaves 5 kWh to buy at 0.10 and 2 to sell.
NEEDS_A_BATTERY = FLAT | {
    "import_per_kwh": 0.1,
    "import_windows": [{"start": "15:00", "end": "21:00", "per_kwh": 0.85}],
}
GAIN_WITH_BATTERY = 365 * (2.4 - (5 * 0.1 - 2 * 0.05))
BATTERY = {"capacity_kwh": 4, "price": 1500, "years": 10}
EVENING_EXPORT = {
    "import_per_kwh": 0.1,
    "export_per_kwh": 0.05,
    "export_windows": [{"start": "17:00", "end": "20:00", "per_kwh": 0.45}],
}
PEAKY = {"import_per_kwh": 0.1, "demand_per_kw_month": 60}


def with_solar(**fields):
    return run(body(battery=LOSSLESS, owned_pv_kw=2, added_pv_kw=[]) | fields)


def said(result, code):
    [found] = [each for each in result["verdict"] if each["code"] == code]
    return found


def reason(result, part="battery"):
    [found] = [each for each in result["reasons"] if each["part"] == part]
    return found


def warning(result, code):
    [found] = [each for each in result["warnings"] if each["code"] == code]
    return found
