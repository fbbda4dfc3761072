"""Generated sites whose days are known."""

import numpy as np

from tests.sizing.newsvendor.problems import LOSSLESS


def site_problem(load_kwh, pv_kwh, start="2025-03-01T00:00:00", names=("load_kwh", "pv_kwh")):
    """Hourly readings, with NaN for a missing one."""
    site = {
        name: {
            "start": start,
            "interval_minutes": 60,
            "values": np.where(np.isnan(each), None, each).tolist(),
        }
        for name, each in zip(names, map(np.ravel, (load_kwh, pv_kwh)), strict=True)
    }
    return {"site": site, "battery": LOSSLESS["battery"], "prices": LOSSLESS["prices"]}


def square_days(surplus_kwh, evening_kwh, morning_kwh=0.0):
    """Load and PV by day and hour: a surplus from 10:00 to 14:00, and one hour of load on each side of it."""
    load_kwh, pv_kwh = np.zeros((2, len(surplus_kwh), 24))
    pv_kwh[:, 10:14] = np.array(surplus_kwh)[:, None] / 4
    load_kwh[:, 19], load_kwh[:, 6] = evening_kwh, morning_kwh
    return load_kwh, pv_kwh
