"""The least capacity, and then the least power, that keep a load on through a share of power cuts.

More of either never shortens a cut that starts full, so each is found by bisection: the capacity at a power
that no step exceeds, and then the power with that capacity. A dispatch sets the charge at each start, as it
would in the recorded year.
"""

from typing import Literal, NamedTuple

import numpy as np

from sizing.battery.model import BatteryModel, battery_model
from sizing.core.arrays import Floats
from sizing.core.bisection import least_size, rounded_up
from sizing.core.context import Progress
from sizing.outage.schema import OutageRequest
from sizing.simulation.home import Home
from sizing.simulation.operation import operate
from sizing.simulation.outages.hours import stored_at_interval_starts
from sizing.simulation.outages.years import OutageYears
from sizing.simulation.timer.schema import strategy_of

TRIALS = 36
"""About how many sizes are tried in all."""
# A battery that must be this many times the size of a full one is no answer: it needs a reserve. Chosen by
# judgement.
_MOST_OVER_FULL = 4


class Sizes(NamedTuple):
    capacity_kwh: float
    power_kw: float


class OutOfReach(NamedTuple):
    cause: Literal["power", "charge"]
    best_share: float
    with_cause_lifted: Sizes


class Sizer:
    def __init__(self, request: OutageRequest, home: Home, years: OutageYears, progress: Progress) -> None:
        self._request, self._home, self._years, self._progress = request, home, years, progress
        self._trials = 0
        self.when_full: Sizes | None = None
        """The least sizes if every cut found the battery full, once `least` has found them."""

    def model(self, capacity_kwh: float, power_kw: float | None) -> BatteryModel:
        return battery_model(self._request.battery, capacity_kwh, power_kw)

    def stored_kwh(self, battery: BatteryModel) -> Floats | None:
        """At the start of each interval. None is full."""
        request = self._request
        if request.dispatch is None or not battery.capacity_kwh:
            return None
        strategy = strategy_of(request.dispatch, request.timer)
        return stored_at_interval_starts(
            operate(self._home, battery, strategy, None, lambda _: self._report())
        )

    def _report(self) -> None:
        self._progress(self._trials / (self._trials + TRIALS / 2))

    def _share(self, capacity_kwh: float, power_kw: float, starts_full: bool = False) -> float:
        self._trials += 1
        self._report()
        battery = self.model(capacity_kwh, power_kw)
        hours = self._years.hours(battery, None if starts_full else self.stored_kwh(battery))
        return float(np.mean(self._years.shares(hours, self._request.hours)))

    def _meets(self, capacity_kwh: float, power_kw: float, starts_full: bool = False) -> bool:
        return self._share(capacity_kwh, power_kw, starts_full) >= self._request.share_of_outages - 1e-9

    def least(self) -> Sizes | OutOfReach:
        given_kw, ample_kw = (
            self._request.battery.power_kw,
            rounded_up(max(self._years.highest_flow_kw, 1e-3)),
        )
        if self._request.generator and self._meets(0.0, ample_kw):
            return Sizes(0.0, 0.0)
        ample_kwh = self._ample_kwh(given_kw or ample_kw)
        if given_kw and not self._meets(ample_kwh, given_kw, starts_full=True):
            return OutOfReach(
                "power", self._share(ample_kwh, given_kw, True), self._least_when_full(None, ample_kw)
            )
        full = self.when_full = self._least_when_full(given_kw, ample_kw)
        if self._request.dispatch is None:
            return full
        most_kwh = full.capacity_kwh * _MOST_OVER_FULL
        if not self._meets(most_kwh, given_kw or ample_kw):
            return OutOfReach("charge", self._share(most_kwh, given_kw or ample_kw), full)
        return self._least_sizes(most_kwh, given_kw, ample_kw, starts_full=False)

    def _ample_kwh(self, power_kw: float) -> float:
        """Enough to run at this power throughout, with any losses."""
        battery = self.model(1.0, power_kw)
        drawn_kw = power_kw * (1 + battery.converter.loss_share(power_kw)) / battery.discharge_efficiency
        return 2 * drawn_kw * self._request.hours

    def _least_when_full(self, given_kw: float | None, ample_kw: float) -> Sizes:
        return self._least_sizes(self._ample_kwh(given_kw or ample_kw), given_kw, ample_kw, starts_full=True)

    def _least_sizes(
        self, enough_kwh: float, given_kw: float | None, ample_kw: float, starts_full: bool
    ) -> Sizes:
        capacity_kwh = least_size(lambda kwh: self._meets(kwh, given_kw or ample_kw, starts_full), enough_kwh)
        return Sizes(
            capacity_kwh,
            given_kw or least_size(lambda kw: self._meets(capacity_kwh, kw, starts_full), ample_kw),
        )
