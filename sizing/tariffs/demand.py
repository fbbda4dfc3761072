"""Demand charges: each month's peaks, and what they cost. `battery/price_signal.py` gives the rule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.price_signal import LookBack
from sizing.core.arrays import Bools, Floats, Ints, interned
from sizing.core.messages import refusal
from sizing.site import SiteRecord
from sizing.site.demand_intervals import DemandIntervals, demand_intervals
from sizing.site.months import BillingMonths
from sizing.tariffs.billing_years import BillingYears, month_numbers
from sizing.tariffs.fixed_charges import share_in_season
from sizing.tariffs.kernels import highest_by_charge
from sizing.tariffs.look_backs import look_back_of, times_paid_in_other_months
from sizing.tariffs.schema import DemandCharge, TariffTerms
from sizing.tariffs.terms import charge_factor
from sizing.tariffs.windows import TariffCalendar


@dataclass(frozen=True)
class DemandCharges:
    """A tariff's demand charges on one record. Arrays by charge have a last row for the peak at any time,
    which costs nothing."""

    names: list[str | None]
    sets_peak: Bools
    """For each charge and interval, whether it counts towards the peak."""
    above_kw: Floats
    """Where each block of each charge starts. Infinite for a block that the charge lacks."""
    per_kw: Floats
    """The price of each block of each charge, with discounts and tax."""
    times_paid: Floats
    """By charge and month: the days, or the share of the month, for which the price is due."""
    intervals: DemandIntervals
    mean_of_days: dict[int, int]
    """The number of daily peaks that are averaged, for each charge that takes more than one."""
    look_backs: dict[int, LookBack]
    """By charge, for those with a ratchet or on the year's peak."""
    yearly_rows: list[int]
    """The charges that are on the year's peak."""
    times_paid_in_other_months: Floats
    """For each charge and month, how often its peak is paid for again through a look-back."""

    @cached_property
    def priced_rows(self) -> Ints:
        """The charges that cost something. These are the ones that a controller is told of."""
        return np.flatnonzero(self.per_kw.any(axis=1))

    @cached_property
    def _counts(self) -> Bools:
        """For each charge and demand interval, whether it counts towards the peak."""
        return self.intervals.any_within(self.sets_peak)

    @cached_property
    def _monthly_runs(self) -> tuple[Ints, Ints, Bools]:
        return _runs(self._counts, self.intervals.month)

    @cached_property
    def _daily_runs(self) -> tuple[Ints, Ints, Bools]:
        return _runs(self._counts[list(self.mean_of_days)], self.intervals.day)

    @cached_property
    def _counted_days(self) -> list[tuple[Ints, Ints]]:
        """For each charge on a mean of days: the days with a reading that counts, and their months."""
        month_of_day = np.zeros(self.intervals.day[-1] + 1, np.int64)
        month_of_day[self.intervals.day] = self.intervals.month
        days = [
            np.unique(self.intervals.day[self._counts[row] & self.intervals.is_measured])
            for row in self.mean_of_days
        ]
        return [(each, month_of_day[each]) for each in days]

    def peaks_kw(self, import_kwh: Floats, highest_alone: bool = False) -> Floats:
        """Give each charge's peak in each month, from the import of each interval. `highest_alone` takes no
        mean of days."""
        if self.intervals.starts.size < import_kwh.size:
            import_kwh = np.add.reduceat(import_kwh, self.intervals.starts)
        highest_kwh = np.zeros(self.times_paid.shape)
        highest_by_charge(import_kwh, *self._monthly_runs, highest_kwh)
        if self.mean_of_days and not highest_alone:
            daily_kwh = np.zeros((len(self.mean_of_days), self.intervals.day[-1] + 1))
            highest_by_charge(import_kwh, *self._daily_runs, daily_kwh)
            for (row, count), kwh, (days, month) in zip(
                self.mean_of_days.items(), daily_kwh, self._counted_days, strict=True
            ):
                highest_kwh[row] = _mean_of_highest_days(kwh[days], month, count, len(highest_kwh[row]))
        return highest_kwh * (60 / self.intervals.minutes)

    def billed_kw(self, peaks_kw: Floats) -> Floats:
        """By charge and month: its own peak, or the floor that other months' peaks put under it."""
        billed_kw = peaks_kw.copy() if self.look_backs else peaks_kw
        for row, look_back in self.look_backs.items():
            billed_kw[row] = look_back.billed_kw(peaks_kw[row])
        return billed_kw

    @cached_property
    def _price_steps(self) -> Floats:
        return np.diff(self.per_kw, axis=1, prepend=0)[:, :, None] * self.times_paid[:, None]

    def costs(self, peaks_kw: Floats) -> Floats:
        """Give each charge's cost in each month, from the months' own peaks."""
        above_kw = self.billed_kw(peaks_kw)[:, None] - self.above_kw[:, :, None]
        return (np.maximum(above_kw, 0) * self._price_steps).sum(axis=1)

    def costs_of(self, row: int, peaks_kw: Floats) -> Floats:
        """Give the monthly costs of one charge with a look-back, for several cases of the peaks at once."""
        above_kw = self.look_backs[row].billed_kw(peaks_kw)[:, None] - self.above_kw[row, :, None]
        return (np.maximum(above_kw, 0) * self._price_steps[row]).sum(axis=1)

    def marginal_per_kw(self, peaks_kw: Floats) -> Floats:
        """By charge and month: the price of the block that one more kW would fall in, as known by then."""
        billed_kw = peaks_kw.copy()
        for row, look_back in self.look_backs.items():
            earlier_kw = [look_back.highest_earlier_kw(at, peaks_kw[row]) for at in range(peaks_kw.shape[1])]
            billed_kw[row] = np.maximum(peaks_kw[row], look_back.share * np.array(earlier_kw))
        block = (billed_kw[:, None] >= self.above_kw[:, 1:, None]).sum(axis=1)
        return np.take_along_axis(self.per_kw, block, axis=1)


def _mean_of_highest_days(day_peaks_kw: Floats, month_of_day: Ints, days: int, months: int) -> Floats:
    """Give each month's mean of its highest daily peaks. A month with fewer days takes those that it has."""
    order = np.lexsort((-day_peaks_kw, month_of_day))
    top = order[np.arange(order.size) - np.searchsorted(month_of_day, month_of_day) < days]
    counted = np.bincount(month_of_day[top], minlength=months)
    return np.bincount(month_of_day[top], day_peaks_kw[top], months) / np.maximum(counted, 1)


def _runs(counts: Bools, span: Ints) -> tuple[Ints, Ints, Bools]:
    """Join demand intervals that share a span and count for the same charges. Give where each run stops, its
    month or day, and those charges."""
    changes = np.diff(counts).any(axis=0) | (np.diff(span) != 0)
    last = np.append(np.flatnonzero(changes), changes.size)
    return last + 1, span[last], counts[:, last].T.copy()


def demand_charges_of(terms: TariffTerms) -> list[DemandCharge]:
    simple = DemandCharge(per_kw=terms.demand_per_kw_month, windows=terms.demand_windows)
    return [each for each in (simple, *terms.demand_charges) if each.per_kw or each.blocks]


def lay_demand_charges(
    terms: TariffTerms, record: SiteRecord, years: BillingYears, calendar: TariffCalendar
) -> DemandCharges:
    grid, months, charges = record.grid, years.months, demand_charges_of(terms)
    if not charges and terms.demand_windows:
        charges = [DemandCharge(per_kw=0, windows=terms.demand_windows)]  # its peak is still reported
    intervals = demand_intervals(record, months, terms.demand_interval_minutes)
    if intervals.minutes % grid.interval_minutes:
        raise refusal(
            "demand_interval_minutes",
            "demand_interval_mismatch",
            "give a multiple of the site's step, {step_minutes} minutes",
            text="The time over which peaks are measured must be a multiple of the readings' {step_minutes} "
            "minutes.",
            step_minutes=grid.interval_minutes,
        )
    rows = [*charges, DemandCharge(per_kw=0)]
    shape = len(rows), 1 + max(len(each.blocks) for each in rows)
    above_kw, per_kw = np.full(shape, np.inf), np.zeros(shape)
    for row, each in enumerate(rows):
        above_kw[row, : 1 + len(each.blocks)] = [0, *(block.above_kw for block in each.blocks)]
        per_kw[row, : 1 + len(each.blocks)] = [each.per_kw, *(block.per_kw for block in each.blocks)]
    times_paid = [_times_paid(each, record, months) for each in rows]
    sets_peak = [_sets_peak(*each, months, calendar) for each in zip(rows, times_paid, strict=True)]
    return DemandCharges(
        names=[each.name for each in charges],
        sets_peak=interned(np.array(sets_peak)),
        above_kw=above_kw,
        per_kw=per_kw * charge_factor(terms),
        times_paid=np.array(times_paid),
        intervals=intervals,
        mean_of_days={row: each.mean_of_days for row, each in enumerate(rows) if each.mean_of_days > 1},
        look_backs={row: found for row, each in enumerate(rows) if (found := look_back_of(each, years))},
        yearly_rows=[row for row, each in enumerate(rows) if each.per == "year"],
        times_paid_in_other_months=np.array([times_paid_in_other_months(each, months) for each in rows]),
    )


def _times_paid(charge: DemandCharge, record: SiteRecord, months: BillingMonths) -> Floats:
    if charge.per == "year":
        return months.covered / 12
    whole = months.days if charge.per == "day" else months.covered
    return whole * share_in_season(charge.windows, record, months)


def _sets_peak(
    charge: DemandCharge, times_paid: Floats, months: BillingMonths, calendar: TariffCalendar
) -> Bools:
    """Mark the intervals that count. A ratchet's `peak_months` count outside the windows' season too."""
    in_windows = calendar.touches(charge.windows)
    if not (charge.ratchet and charge.ratchet.peak_months and charge.windows):
        return in_windows
    all_year = {"months": None, "first_date": "01-01", "last_date": "12-31"}
    in_hours = calendar.touches([each.model_copy(update=all_year) for each in charge.windows])
    only_looked_at = (times_paid == 0) & np.isin(month_numbers(months), charge.ratchet.peak_months)
    return np.where(only_looked_at[months.of_interval], in_hours, in_windows)
