"""What a kWh usually costs under a tariff: the yardstick for its other prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.tariffs.demand import demand_charges_of
from sizing.tariffs.dynamic.formulas import price_traces
from sizing.tariffs.schema import DemandCharge, PriceWindow, SpotFormula, TariffTerms, Tiers, TimeWindow
from sizing.tariffs.terms import charge_factor, usage_factor
from sizing.tariffs.windows import minutes_in, weekdays_in
from sizing.timeseries.clock import CALENDAR_DAYS, MEAN_MONTH_DAYS
from sizing.timeseries.series import Series, Trace

TYPICAL_MONTHLY_KWH_PER_KW = 0.4 * 24 * MEAN_MONTH_DAYS
"""The monthly energy for each kW of peak at a load factor of 40%, which was chosen by judgement."""


@dataclass(frozen=True)
class PriceLevel:
    """The level of the import prices or of the export prices, before discounts and tax."""

    usual: float
    """The median over time of the prices above 0, or 0 if there are none. A series counts as its mean."""
    listed: dict[str, float]
    """Each price that is in use, by its field."""
    spot: float | None
    """In a formula, the mean size of the spot price times its multiplier."""

    @property
    def highest(self) -> float:
        return max(self.listed.values())


def price_levels(terms: TariffTerms, timezone: str | None, context: Context) -> tuple[PriceLevel, PriceLevel]:
    """Give the level of the import prices, and that of the export prices."""
    traces = price_traces(terms, timezone, context)
    return _level(terms, "import", traces), _level(terms, "export", traces)


def _level(terms: TariffTerms, direction: str, traces: dict[str, Trace]) -> PriceLevel:
    field = f"{direction}_per_kwh"
    base, spot = getattr(terms, field), None
    if isinstance(base, SpotFormula):
        values = traces[field].values * base.multiplier
        base, spot = _mean(_with_adder(values, base)), _mean(np.abs(values))
    elif isinstance(base, Series):
        base = _mean(traces[field].values)
    windows: Sequence[PriceWindow] = getattr(terms, f"{direction}_windows")
    shares = [_share_of_time(window) for window in windows]
    listed = {f"{direction}_windows.{index}.per_kwh": each.per_kwh for index, each in enumerate(windows)}
    # Windows that add up to all the time may still overlap, but then the base price is at most a sliver.
    if sum(shares) < 0.99:
        listed[field], shares = base, [*shares, 1 - sum(shares)]
    usual = _median_above_zero(list(listed.values()), shares)
    listed |= _tier_prices(f"{direction}_tiers", getattr(terms, f"{direction}_tiers"))
    for index, window in enumerate(windows):
        listed |= _tier_prices(f"{direction}_windows.{index}.tiers", window.tiers)
    return PriceLevel(usual or max(*listed.values(), 0.0), listed, spot)


def monthly_price_per_kw(charge: DemandCharge) -> float:
    """Give the price of the charge's dearest block, for one month."""
    price = max([charge.per_kw, *(block.per_kw for block in charge.blocks)])
    return price * {"day": MEAN_MONTH_DAYS, "month": 1, "year": 1 / 12}[charge.per]


def dearest_kwh(terms: TariffTerms, bought: PriceLevel) -> float:
    """Give the highest price of a kWh, with discounts and tax, and with demand charges spread over a typical
    site's energy."""
    demand = sum(map(monthly_price_per_kw, demand_charges_of(terms))) / TYPICAL_MONTHLY_KWH_PER_KW
    return bought.highest * usage_factor(terms) + demand * charge_factor(terms)


def _with_adder(values: Floats, formula: SpotFormula) -> Floats:
    """Apply the formula's limits, with its adder at its mean over time."""
    shares = [_share_of_time(window) for window in formula.adder_windows]
    adders = [formula.adder_per_kwh, *(window.per_kwh for window in formula.adder_windows)]
    adder = np.average(adders, weights=[max(1 - sum(shares), 0), *shares])
    lowest = -np.inf if formula.lowest_per_kwh is None else formula.lowest_per_kwh
    return np.clip(values + adder, lowest, formula.highest_per_kwh)


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else 0.0


def _tier_prices(path: str, tiers: Tiers | None) -> dict[str, float]:
    return {
        f"{path}.steps.{index}.per_kwh": step.per_kwh
        for index, step in enumerate(tiers.steps if tiers else ())
    }


def _share_of_time(window: TimeWindow) -> float:
    first, last = (date.fromisoformat(f"2000-{each}") for each in (window.first_date, window.last_date))
    of_year = min(
        ((last - first).days % CALENDAR_DAYS + 1) / CALENDAR_DAYS, len(set(window.months or range(12))) / 12
    )
    return float(of_year * weekdays_in(window)[:7].mean() * minutes_in(window).mean())


def _median_above_zero(prices: list[float], weights: list[float]) -> float:
    ranked = sorted((price, weight) for price, weight in zip(prices, weights, strict=True) if price > 0)
    totals = np.cumsum([weight for _, weight in ranked])
    return ranked[int(np.searchsorted(totals, totals[-1] / 2))][0] if ranked else 0.0
