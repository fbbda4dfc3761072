"""A generated home whose answer can be worked out by hand.

It uses 0.5 kWh in every hour, and its panels make 3 kWh in each of the six hours from 09:00. So each day
it buys 9 kWh and exports 15, and a lossless battery of up to 9 kWh fills and empties once.
"""

from datetime import datetime, timedelta

_HOURLY_KWH = {
    "load": lambda is_sunny: 0.5,
    "pv": lambda is_sunny: 3 * is_sunny,
    "import": lambda is_sunny: 0.5 * (not is_sunny),
    "export": lambda is_sunny: 2.5 * is_sunny,
}


def home_csv(channels=("load", "pv"), days=365, headers=None, stamp="%Y-%m-%d %H:%M"):
    rows = [",".join(["timestamp", *(headers or (f"{name}_kwh" for name in channels))])]
    for hours in range(24 * days):
        moment = datetime(2025, 1, 1) + timedelta(hours=hours)
        readings = (f"{_HOURLY_KWH[name](9 <= moment.hour < 15):.2f}" for name in channels)
        rows.append(",".join([moment.strftime(stamp), *readings]))
    return "\n".join(rows) + "\n"
