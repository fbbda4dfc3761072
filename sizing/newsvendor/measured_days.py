"""A site's real days as pairs of a surplus and the deficit that followed it.

A day's charge period is the stretch over which its net production adds up to most. The discharge
period runs from there to the next day's charge period. The surplus is what the meter would export in
the first, and the deficit what it would import in the second.

Each pair stays together, so their correlation counts, and the critical fractile does not decide the optimum.
"""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel
from sizing.core.messages import refusal
from sizing.newsvendor.costs import DAY_HOURS, Flows, Rates
from sizing.newsvendor.kernel import TIE
from sizing.newsvendor.schema import NewsvendorDays
from sizing.site.record import Days, SiteRecord
from sizing.timeseries.clock import DAY_MINUTES, Grid

_NOON_MINUTE = DAY_MINUTES // 2
# Chosen by judgement: time zones, summer time and an east or west roof move the peak by less than this.
_USUAL_NOON_DRIFT_HOURS = 3


@kernel("i8[:, ::1](f8[::1], i8[::1], i8[::1])")
def _charge_periods(net_kwh: Floats, starts: Ints, lengths: Ints) -> Ints:
    """Find the start and stop of each day's run of greatest sum. With no surplus, both are midday."""
    periods = np.empty((2, starts.size), np.int64)
    for day in range(starts.size):
        periods[0, day] = periods[1, day] = starts[day] + lengths[day] // 2
        best, total, first = 0.0, 0.0, starts[day]
        for step in range(starts[day], starts[day] + lengths[day]):
            total += net_kwh[step]
            if total <= 0:
                total, first = 0.0, step + 1
            elif total > best:
                best, periods[0, day], periods[1, day] = total, first, step + 1
    return periods


def solar_days(record: SiteRecord) -> Days:
    """Return whole days. On a clock far from the sun's, such as UTC, they start opposite the PV's peak."""
    grid, local = record.grid, record.grid.local_minutes()
    pv_by_minute = np.bincount(local % DAY_MINUTES, np.nan_to_num(record.pv_kwh), DAY_MINUTES)
    middles = np.arange(DAY_MINUTES) + grid.interval_minutes / 2
    from_noon = np.exp(2j * np.pi * (middles - _NOON_MINUTE) / DAY_MINUTES)
    centre = (pv_by_minute * from_noon).sum()
    drift_hours = round(np.angle(centre) * DAY_HOURS / (2 * np.pi))
    has_peak = abs(centre) > 0.1 * pv_by_minute.sum()
    if has_peak and abs(drift_hours) > _USUAL_NOON_DRIFT_HOURS:
        record = replace(
            record, grid=Grid(int(local[0]) - 60 * drift_hours, grid.interval_minutes, grid.count)
        )
    if not len(record.whole_days):
        raise refusal(
            "site",
            "no_whole_solar_day",
            "the record has no whole day, night to night, without a gap; give a longer one",
            text="The readings hold no whole day, from night to night, without a gap. Give a longer record.",
        )
    return record.whole_days


class RealDays:
    """Periods that are a site's own days, each equally likely.

    The cost is piecewise linear in the charge but need not be convex, so every corner is tried.
    """

    cycle_hours: float = DAY_HOURS

    def __init__(self, record: SiteRecord, days: Days) -> None:
        self.record, self.days = record, days
        load_kwh, pv_kwh = np.nan_to_num(record.load_kwh), np.nan_to_num(record.pv_kwh)
        import_kwh, export_kwh = record.grid_flows_kwh()
        self._first, self._stop = _charge_periods(pv_kwh - load_kwh, days.starts, days.lengths)
        self.surplus_kwh, late_export_kwh = self._by_period(export_kwh)
        early_import_kwh, self.deficit_kwh = self._by_period(import_kwh)
        self.idle = Flows(
            production_kwh=float(np.add(*self._by_period(pv_kwh)).mean()),
            charge_import_kwh=float(early_import_kwh.mean()),
            charge_export_kwh=float(self.surplus_kwh.mean()),
            discharge_import_kwh=float(self.deficit_kwh.mean()),
            discharge_export_kwh=float(late_export_kwh.mean()),
        )
        self.largest_surplus_kwh = float(self.surplus_kwh.max())
        self.largest_deficit_kwh = float(self.deficit_kwh.max())

    def _by_period(self, energy_kwh: Floats) -> tuple[Floats, Floats]:
        """Return each day's total in its charge period and in its discharge period."""
        days = self.days
        edges = np.column_stack([days.starts, self._first, self._stop, days.starts + days.lengths]).ravel()
        sums = np.add.reduceat(np.append(energy_kwh, 0), edges)
        sums[:-1][edges[:-1] == edges[1:]] = 0  # reduceat gives an empty stretch its first element
        morning, charge_period, evening, _ = sums.reshape(-1, 4).T
        # A run of days is closed in a loop: its last evening takes its first morning, so all is counted once.
        following = np.arange(1, len(days) + 1)
        run_ends = np.flatnonzero(np.append(np.diff(days.numbers) != 1, True))
        following[run_ends] = np.append(0, run_ends[:-1] + 1)
        return charge_period, evening + morning[following]

    def best_charge_kwh(self, rates: Rates, most_kwh: float) -> float:
        corners = np.concatenate([[0, most_kwh], self.surplus_kwh, self.deficit_kwh / rates.efficiency])
        charges_kwh = np.unique(corners[corners <= most_kwh])
        charged_kwh, used_kwh = self.storage_flows(charges_kwh.tolist(), rates.efficiency)
        parts = np.array([rates.loss * charged_kwh, -rates.margin * used_kwh, rates.rent * charges_kwh])
        costs = parts.sum(axis=0)
        best = costs.argmin()
        return float(charges_kwh[np.argmax(costs <= costs[best] + TIE * np.abs(parts[:, best]).sum())])

    def storage_flows(self, charges_kwh: list[float], efficiency: float) -> Floats:
        caps_kwh = np.array(charges_kwh)
        useful_kwh = np.minimum(self.surplus_kwh, self.deficit_kwh / efficiency)
        return np.array(
            [_capped_mean(self.surplus_kwh, caps_kwh), efficiency * _capped_mean(useful_kwh, caps_kwh)]
        )

    def describe(self) -> NewsvendorDays:
        charge_hours = float((self._stop - self._first).mean()) * self.record.grid.interval_hours
        both_vary = all(
            each.std() > 1e-9 * (1 + each.mean()) for each in (self.surplus_kwh, self.deficit_kwh)
        )
        return NewsvendorDays(
            days_used=len(self.days),
            days_with_surplus=int((self.surplus_kwh > 0).sum()),
            charge_period_hours=charge_hours,
            discharge_period_hours=max(DAY_HOURS - charge_hours, 0),
            surplus_kwh=self.idle.charge_export_kwh,
            deficit_kwh=self.idle.discharge_import_kwh,
            correlation=np.corrcoef(self.surplus_kwh, self.deficit_kwh)[0, 1] if both_vary else None,
            coverage=self.record.coverage(),
        )


def _capped_mean(values: Floats, caps: Floats) -> Floats:
    """Return the mean of min(value, cap), for each cap."""
    rising = np.sort(values)
    below = np.searchsorted(rising, caps)
    return (np.append(0, rising.cumsum())[below] + caps * (rising.size - below)) / rising.size
