"""The controller's prices under yearly net metering, which depend on what the battery itself has done.

The year's export offsets its import within each time-of-use period, and a period's surplus then offsets the
others pro rata. So once the battery has cancelled the net import of a dear period, one more kWh there is
worth only the mean price of the periods that still owe, and cycling for it would only lose energy.

Stopping too soon costs far more than going on too long. So a period keeps its own price until its surplus
covers the import that may yet come:

    to come = max( min(14, n)·H,  n·(H/3 − 0.7·C) )

where n is the days left in the year, H is the period's highest mean daily import in any review so far, and C
is the battery's capacity. The three constants are named below.
"""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from sizing.battery.conditions import Conditions
from sizing.core.arrays import Floats, Ints
from sizing.core.kernel_records import column
from sizing.timeseries.clock import YEAR_DAYS

REVIEW_DAYS = 7
"""The prices are reviewed this often. Chosen by judgement: each review costs one more call of the kernel."""
_DAYS_COVERED = 2 * REVIEW_DAYS
"""The surplus must cover this many days at H: the wait for the next review, and as long again to catch up."""
_SHARE_STILL_OWED = 1 / 3
"""The share of H that a period in surplus may import on each remaining day. Set on the Sydney home."""
_CYCLES_A_DAY = 0.7
"""The cycles a day that the battery is counted on to shift later. A small one must build up a surplus for the
rest. Chosen by judgement: a higher figure stops the cycling sooner."""


class NettedPrices:
    """One run's own copy of the outlook's prices, which `review` rewrites."""

    def __init__(self, conditions: Conditions, period_of_interval: Ints, capacity_kwh: float) -> None:
        self._outlook = outlook = conditions.outlook
        self._periods, self._deficit_kwh = (
            period_of_interval[conditions.steps.interval],
            conditions.steps.deficit_kwh,
        )
        self._count, self._shifted_kwh = int(period_of_interval.max()) + 1, _CYCLES_A_DAY * capacity_kwh
        self.calendar = outlook.calendar._replace(slots=cast(NDArray[Any], outlook.calendar.slots).copy())
        self.actuals = outlook.actuals._replace(steps=outlook.steps.copy())
        self.net_kwh, self._heaviest_day_kwh = np.zeros((2, self._count))
        self._counted_slots = 0

    def review(self, now: int, until: int, flow_kwh: Floats) -> None:
        """Price the slots from `now` to a day past `until`, from the run's flows before `now`."""
        outlook, first_steps = self._outlook, self._outlook.first_steps
        self._count_up_to(now, flow_kwh)
        days_left = YEAR_DAYS - now / outlook.day_slots % YEAR_DAYS
        to_come_kwh = np.maximum(
            min(_DAYS_COVERED, days_left) * self._heaviest_day_kwh,
            days_left * (_SHARE_STILL_OWED * self._heaviest_day_kwh - self._shifted_kwh),
        )
        owed_kwh = np.maximum(self.net_kwh + to_come_kwh, 0)
        slots = slice(now, min(until + outlook.day_slots, outlook.calendar.record_slots))
        steps = slice(first_steps[now], first_steps[slots.stop])
        is_settled = (owed_kwh == 0) & (self.net_kwh < 0)
        # A period's price is read from the hours that will be followed, which are known by the clock.
        followed = slice(steps.start, first_steps[until])
        periods, prices = self._periods[followed], outlook.steps["import_per_kwh"][followed]
        weights = (owed_kwh / np.maximum(np.bincount(periods, minlength=self._count), 1))[periods]
        if not weights.any():
            is_settled[:], weights = False, np.ones(prices.size)
        for own, given, part, of_row in (
            (self.calendar.slots, outlook.calendar.slots, slots, self._periods[first_steps[slots]]),
            (self.actuals.steps, outlook.actuals.steps, steps, self._periods[steps]),
        ):
            for field in ("import_per_kwh", "export_per_kwh"):
                retail = column(given, field)[part]
                column(own, field)[part] = np.where(
                    is_settled[of_row], np.average(prices, weights=weights), retail
                )

    def _count_up_to(self, now: int, flow_kwh: Floats) -> None:
        """Add the slots since the last review to each period's net import. A new year starts from zero."""
        since, day_slots = self._counted_slots, self._outlook.day_slots
        part = slice(*self._outlook.first_steps[[since, now]])
        periods, deficit_kwh = self._periods[part], self._deficit_kwh[part]
        self.net_kwh += np.bincount(periods, deficit_kwh + flow_kwh[part], self._count)
        imported_kwh = np.bincount(periods, np.maximum(deficit_kwh, 0), self._count)
        self._heaviest_day_kwh = np.maximum(
            self._heaviest_day_kwh, imported_kwh / max((now - since) / day_slots, 1)
        )
        if now // (YEAR_DAYS * day_slots) > since // (YEAR_DAYS * day_slots):
            self.net_kwh[:] = 0
        self._counted_slots = now
