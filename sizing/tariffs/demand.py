"""Demand charges: each month's peaks, and what they cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints, interned
from sizing.core.messages import refusal
from sizing.site import SiteRecord
from sizing.site.months import BillingMonths
from sizing.tariffs.fixed_charges import share_in_season
from sizing.tariffs.kernels import highest_by_charge
from sizing.tariffs.schema import DemandCharge, TariffTerms
from sizing.tariffs.terms import charge_factor
from sizing.tariffs.windows import TariffCalendar


@dataclass(frozen=True)
class DemandCharges:
    """Arrays by charge have a last row for the peak at any time, which costs nothing."""

    names: list[str | None]
    sets_peak: Bools
    """By charge and interval."""
    above_kw: Floats
    """By charge and block. Infinite for a block that the charge lacks."""
    per_kw: Floats
    """By charge and block, with discounts and tax."""
    times_paid: Floats
    """By charge and month: the days, or the share of the month, for which the price is due."""
    minutes: int
    starts: Ints
    """The first interval of each stretch over which the meter takes the mean."""
    month: Ints

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Bools]:
        """Of stretches that count for the same charges: where each stops, its month, and those charges."""
        counts = np.logical_or.reduceat(self.sets_peak, self.starts, axis=1)
        changes = np.diff(counts).any(axis=0) | (np.diff(self.month) != 0)
        last = np.append(np.flatnonzero(changes), changes.size)
        return last + 1, self.month[last], counts[:, last].T.copy()

    def peaks_kw(self, import_kwh: Floats) -> Floats:
        """By charge and month, from the import of each interval."""
        if self.starts.size < import_kwh.size:
            import_kwh = np.add.reduceat(import_kwh, self.starts)
        highest_kwh = np.zeros(self.times_paid.shape)
        highest_by_charge(import_kwh, *self._runs, highest_kwh)
        return highest_kwh * (60 / self.minutes)

    @cached_property
    def _price_steps(self) -> Floats:
        return np.diff(self.per_kw, axis=1, prepend=0)[:, :, None] * self.times_paid[:, None]

    def costs(self, peaks_kw: Floats) -> Floats:
        """By charge and month."""
        return (np.maximum(peaks_kw[:, None] - self.above_kw[:, :, None], 0) * self._price_steps).sum(axis=1)

    def marginal_per_kw(self, peaks_kw: Floats) -> Floats:
        """By charge and month: what one more kW would cost."""
        return ((peaks_kw[:, None] >= self.above_kw[:, :, None]) * self._price_steps).sum(axis=1)


def demand_charges_of(terms: TariffTerms) -> list[DemandCharge]:
    simple = DemandCharge(per_kw=terms.demand_per_kw_month, windows=terms.demand_windows)
    return [each for each in (simple, *terms.demand_charges) if each.per_kw or each.blocks]


def lay_demand_charges(
    terms: TariffTerms, record: SiteRecord, months: BillingMonths, calendar: TariffCalendar
) -> DemandCharges:
    grid, charges = record.grid, demand_charges_of(terms)
    if not charges and terms.demand_windows:
        charges = [DemandCharge(per_kw=0, windows=terms.demand_windows)]  # its peak is still reported
    minutes = max(terms.demand_interval_minutes or 0, grid.interval_minutes)
    if minutes % grid.interval_minutes:
        raise refusal(
            "demand_interval_minutes",
            "demand_interval_mismatch",
            "give a multiple of the site's step, {step_minutes} minutes",
            text="The time over which peaks are measured must be a multiple of the readings' {step_minutes} "
            "minutes.",
            step_minutes=grid.interval_minutes,
        )
    opens = np.ones(grid.count, bool)
    if minutes > grid.interval_minutes:
        opens = grid.local_minutes() % minutes < grid.interval_minutes
        opens[months.starts] = True
    starts, rows = np.flatnonzero(opens), [*charges, DemandCharge(per_kw=0)]
    shape = len(rows), 1 + max(len(each.blocks) for each in rows)
    above_kw, per_kw = np.full(shape, np.inf), np.zeros(shape)
    for row, each in enumerate(rows):
        above_kw[row, : 1 + len(each.blocks)] = [0, *(block.above_kw for block in each.blocks)]
        per_kw[row, : 1 + len(each.blocks)] = [each.per_kw, *(block.per_kw for block in each.blocks)]
    times_paid = [
        (months.days if each.per == "day" else months.covered) * share_in_season(each.windows, record, months)
        for each in rows
    ]
    return DemandCharges(
        names=[each.name for each in charges],
        sets_peak=interned(np.array([calendar.touches(each.windows) for each in rows])),
        above_kw=above_kw,
        per_kw=per_kw * charge_factor(terms),
        times_paid=np.array(times_paid),
        minutes=minutes,
        starts=interned(starts),
        month=interned(months.of_interval[starts]),
    )
