"""What a battery runs under: a site's load and PV, its grid limits and its prices, step by step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.controllers.outlook import Outlook
from sizing.battery.price_signal import DemandPrice, PriceSignal, mean_of_highest_days
from sizing.core.arrays import Bools, Floats, Ints, interned
from sizing.site import SiteRecord
from sizing.site.connection import GridConnection
from sizing.site.months import BillingMonths, billing_months
from sizing.site.steps import Steps, count_steps, steps_of


@dataclass(frozen=True)
class DemandIntervals:
    """The stretches over which the meter takes the mean import: one or more of the record's intervals."""

    hours: float
    of_step: Ints
    step_shares: Floats
    """Each step's part of its stretch."""
    month: Ints
    day: Ints
    """Counted from the record's first."""
    is_measured: Bools
    charges: tuple[DemandPrice, ...]
    counts: Bools
    """For each demand charge and stretch, whether it can set that charge's peak."""
    per_kw: Floats
    """For each demand charge and month, before any pro rata."""

    def peaks_kw(self, import_kwh: Floats) -> Floats:
        """Each demand charge's own peak in each month, from the import of each step."""
        counted_kwh = np.bincount(self.of_step, import_kwh) * self.counts
        peaks_kwh = np.maximum.reduceat(counted_kwh, self.month_starts, axis=1)
        for row, charge in enumerate(self.charges):
            if charge.mean_of_days > 1:
                starts = np.flatnonzero(np.diff(self.day, prepend=-1))
                counts = np.logical_or.reduceat(self.counts[row] & self.is_measured, starts)
                daily_kwh, month = np.maximum.reduceat(counted_kwh[row], starts), self.month[starts]
                peaks_kwh[row] = mean_of_highest_days(
                    daily_kwh[counts], month[counts], charge.mean_of_days, peaks_kwh.shape[1]
                )
        return peaks_kwh / self.hours

    def billed_kw(self, import_kwh: Floats) -> Floats:
        """As `peaks_kw`, but at least the floor of any ratchet, or the year's peak where that is billed."""
        billed_kw = self.peaks_kw(import_kwh)
        for row, charge in enumerate(self.charges):
            if charge.look_back:
                billed_kw[row] = charge.look_back.billed_kw(billed_kw[row])
        return billed_kw

    @cached_property
    def month_starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.month, prepend=-1))


@dataclass(frozen=True)
class Conditions:
    record: SiteRecord
    connection: GridConnection
    prices: PriceSignal

    @cached_property
    def measured(self) -> Bools:
        return ~np.isnan(self.record.load_kwh)

    @cached_property
    def steps(self) -> Steps:
        return steps_of(self.record)

    @cached_property
    def step_count(self) -> int:
        return count_steps(self.record)

    @cached_property
    def step_hours(self) -> Floats:
        return interned(self.steps.share * self.record.grid.interval_hours)

    @cached_property
    def import_per_kwh(self) -> Floats:
        return self.prices.import_per_kwh[self.steps.interval]

    @cached_property
    def export_per_kwh(self) -> Floats:
        return self.prices.export_per_kwh[self.steps.interval]

    @cached_property
    def import_room_kwh(self) -> Floats:
        return self._room_kwh(self.connection.import_limit_kw, self.steps.deficit_kwh)

    @cached_property
    def export_room_kwh(self) -> Floats:
        room_kwh = self._room_kwh(self.connection.export_limit_kw, -self.steps.deficit_kwh)
        return np.where(self.export_per_kwh < 0, 0.0, room_kwh) if self._curtails_for_price else room_kwh

    @cached_property
    def _curtails_for_price(self) -> bool:
        return self.connection.curtail_at_negative_prices and bool(self.prices.export_per_kwh.min() < 0)

    @property
    def limits_export(self) -> bool:
        return self.connection.export_limit_kw is not None or self._curtails_for_price

    def _room_kwh(self, limit_kw: float | None, own_flow_kwh: Floats) -> Floats:
        """An interval's limit is shared between its two steps, but the metered flow has first claim."""
        steps = self.steps
        if limit_kw is None:
            return np.broadcast_to(np.inf, steps.share.size)
        limit_kwh = limit_kw * self.record.grid.interval_hours
        claimed = np.clip(own_flow_kwh, 0, limit_kwh)
        return claimed + steps.share * (limit_kwh - self.by_interval(claimed)[steps.interval])

    def by_interval(self, by_step: Floats) -> Floats:
        if by_step.size == self.record.grid.count:
            return by_step
        return np.asarray(np.bincount(self.steps.interval, by_step), np.float64)

    def by_month(self, by_step: Floats) -> Floats:
        return np.add.reduceat(by_step, self._month_first_steps)

    def yearly(self, by_step: Floats) -> float:
        return float(self.by_month(by_step) @ self.months.year_weights)

    @cached_property
    def demand(self) -> DemandIntervals:
        grid, steps = self.record.grid, self.steps
        minutes = max(self.prices.demand_interval_minutes or 0, grid.interval_minutes)
        opens = grid.local_minutes() % minutes < grid.interval_minutes
        opens[self.months.starts] = True
        starts = np.flatnonzero(opens)
        counts = [np.logical_or.reduceat(charge.sets_peak, starts) for charge in self.prices.demand]
        per_kw = [charge.per_kw for charge in self.prices.demand]
        return DemandIntervals(
            hours=minutes / 60,
            of_step=interned((np.cumsum(opens) - 1)[steps.interval]),
            step_shares=interned(steps.share * grid.interval_minutes / minutes),
            month=self.months.of_interval[starts],
            day=interned(np.searchsorted(self.record.days.starts, starts, side="right") - 1),
            is_measured=interned(np.logical_or.reduceat(self.measured, starts)),
            charges=self.prices.demand,
            counts=np.array(counts, bool).reshape(len(counts), starts.size),
            per_kw=np.array(per_kw, float).reshape(len(counts), self.months.starts.size),
        )

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self)

    @cached_property
    def _month_first_steps(self) -> Ints:
        return np.searchsorted(self.steps.interval, self.months.starts)

    @cached_property
    def months(self) -> BillingMonths:
        return billing_months(self.record)
