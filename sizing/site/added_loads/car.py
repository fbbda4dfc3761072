"""A car's charging: each stay at home delivers one day's driving, in the intervals that it prefers."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.site.added_loads.schema import Car
from sizing.site.record import SiteRecord
from sizing.timeseries.clock import DAY_MINUTES, Clock

# Between equal prices a timer is set for the small hours, when off-peak rates usually run.
_QUIETEST_MINUTE = 180


class CarCharging:
    """Arrays cover only the intervals in which the car is plugged in, in order of time."""

    def __init__(self, car: Car, record: SiteRecord) -> None:
        self._car, self._count, self._clock = car, record.grid.count, record.grid.clock
        step, local = record.grid.interval_minutes, record.grid.local_minutes()
        stay, last_minute = np.divmod(local + step - 1 - car.start_minute, DAY_MINUTES)
        plugged_by = np.cumsum(
            np.append(0, np.arange(-step, DAY_MINUTES) % DAY_MINUTES < car.plugged_minutes)
        )
        minutes = plugged_by[last_minute + step + 1] - plugged_by[last_minute + 1]
        self._intervals = np.flatnonzero((minutes > 0) & ~np.isnan(record.load_kwh))
        minutes = minutes[self._intervals]
        _, self._stay = np.unique(stay[self._intervals], return_inverse=True)
        self._room_kwh = car.power_kw * minutes / 60
        # A stay that a gap or the record's edge cuts short gets its share of the day's energy.
        self._need_kwh = car.yearly_kwh / 365 * np.bincount(self._stay, minutes) / car.plugged_minutes
        from_quiet = (local[self._intervals] + step / 2 - _QUIETEST_MINUTE) % DAY_MINUTES
        self._from_quiet_minutes = np.minimum(from_quiet, DAY_MINUTES - from_quiet)

    def energy_kwh(self, surplus_kwh: Floats, import_price: Floats | None) -> Floats:
        charged = np.zeros(self._count)
        if not self._intervals.size:
            return charged
        if self._car.charging == "on_arrival":
            charged[self._intervals] = self._fill(self._room_kwh, self._need_kwh)
            return charged
        solar_kwh = np.zeros(self._intervals.size)
        if self._car.charging == "surplus":
            solar_kwh = self._fill(np.minimum(surplus_kwh[self._intervals], self._room_kwh), self._need_kwh)
        price = np.zeros(self._intervals.size) if import_price is None else import_price[self._intervals]
        cheapest_first = np.lexsort((self._from_quiet_minutes, price, self._stay))
        rest_kwh: Floats = self._need_kwh - np.bincount(self._stay, solar_kwh).astype(np.float64)
        charged[self._intervals] = solar_kwh
        room_kwh = (self._room_kwh - solar_kwh)[cheapest_first]
        charged[self._intervals[cheapest_first]] += self._fill(room_kwh, rest_kwh)
        return charged

    def warnings(self, import_price: Floats | None) -> list[Notice]:
        warnings = []
        if self._car.charging == "cheapest" and import_price is None:
            warnings.append(
                note(
                    "cheap_hours_assumed",
                    "",
                    message="This job has no prices, so the car's cheapest hours were taken to be around "
                    "03:00.",
                    text="No prices were given, so the car's cheapest hours were taken to be around 03:00.",
                )
            )
        if self._clock == Clock(offset_minutes=0):
            warnings.append(
                caution(
                    "car_hours_in_utc",
                    "",
                    message="The stamps are in UTC, so the car's hours were read in UTC. Give site.timezone.",
                    text="The readings are timed in UTC, so the car's hours were read in UTC too. Enter the "
                    "home's time zone.",
                    fields=["site.timezone"],
                )
            )
        return warnings

    def _fill(self, room_kwh: Floats, need_kwh: Floats) -> Floats:
        """Take each stay's intervals in the order given, until its need is met."""
        before = np.cumsum(room_kwh) - room_kwh
        before -= before[np.flatnonzero(np.diff(self._stay, prepend=-1))][self._stay]
        return np.clip(need_kwh[self._stay] - before, 0, room_kwh)
