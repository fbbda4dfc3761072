"""A generated home whose answer can be worked out by hand.

It uses 0.5 kWh in every hour, and its panels make 3 kWh in each of the six hours from 09:00. So each day
it buys 9 kWh and exports 15, and a lossless battery of up to 9 kWh fills and empties once.

The channels `BEHIND_BATTERY` are its meter with such a battery of 3 kWh and 1.5 kW: 6 kWh bought and 12 sold.
"""

from datetime import datetime, timedelta

_HOURLY_KWH = {
    "load": lambda hour: 0.5,
    "pv": lambda hour: 3 * (9 <= hour < 15),
    "import": lambda hour: 0.5 * (not 9 <= hour < 15),
    "export": lambda hour: 2.5 * (9 <= hour < 15),
    "import_behind_battery": lambda hour: 0.5 * (not 9 <= hour < 21),
    "export_behind_battery": lambda hour: 2.5 * (9 <= hour < 15) - 1.5 * (9 <= hour < 11),
}
BEHIND_BATTERY = ("import_behind_battery", "export_behind_battery")


def home_csv(channels=("load", "pv"), days=365, headers=None, stamp="%Y-%m-%d %H:%M"):
    rows = [",".join(["timestamp", *(headers or (f"{name.partition('_')[0]}_kwh" for name in channels))])]
    for hours in range(24 * days):
        moment = datetime(2025, 1, 1) + timedelta(hours=hours)
        readings = (f"{_HOURLY_KWH[name](moment.hour):.2f}" for name in channels)
        rows.append(",".join([moment.strftime(stamp), *readings]))
    return "\n".join(rows) + "\n"
