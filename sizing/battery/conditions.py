"""What a battery runs under: a site's load and PV, its grid limits and its prices, step by step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.controllers.outlook import Outlook
from sizing.battery.price_signal import DemandPrice, PriceSignal
from sizing.core.arrays import Bools, Floats, Ints, interned
from sizing.site import SiteRecord
from sizing.site.connection import GridConnection
from sizing.site.demand_intervals import DemandIntervals, demand_intervals
from sizing.site.months import BillingMonths, billing_months
from sizing.site.steps import Steps, count_steps, steps_of


@dataclass(frozen=True)
class PricedDemand(DemandIntervals):
    """The demand intervals, with the battery's steps that lie in each and the charges that apply to it."""

    of_step: Ints
    """The demand interval that each step lies in."""
    step_shares: Floats
    """Each step's share of the length of its demand interval."""
    charges: tuple[DemandPrice, ...]
    counts: Bools
    """For each charge and demand interval, whether it can set that charge's peak."""
    per_kw: Floats
    """For each charge and month, before any pro rata."""


@dataclass(frozen=True)
class Conditions:
    """All that a controller or the solver needs to know of a site. Arrays are by step, unless they say
    otherwise."""

    record: SiteRecord
    connection: GridConnection
    prices: PriceSignal

    @cached_property
    def measured(self) -> Bools:
        """For each interval, whether it has a reading."""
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
        """Give the most that each step may pass. An interval's limit is shared between its two steps, but the
        metered flow has first claim."""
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
        """Sum over the record, scaled to one year in which each month counts once."""
        return float(self.by_month(by_step) @ self.months.year_weights)

    @cached_property
    def demand(self) -> PricedDemand:
        grid, steps, charges = self.record.grid, self.steps, self.prices.demand
        intervals = demand_intervals(self.record, self.months, self.prices.demand_interval_minutes)
        of_interval = np.repeat(
            np.arange(intervals.starts.size), np.diff(intervals.starts, append=grid.count)
        )
        sets_peak = np.array([charge.sets_peak for charge in charges], bool).reshape(len(charges), grid.count)
        per_kw = np.array([charge.per_kw for charge in charges], float)
        return PricedDemand(
            **vars(intervals),
            of_step=interned(of_interval[steps.interval]),
            step_shares=interned(steps.share * grid.interval_minutes / intervals.minutes),
            charges=charges,
            counts=intervals.any_within(sets_peak),
            per_kw=per_kw.reshape(len(charges), self.months.starts.size),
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
