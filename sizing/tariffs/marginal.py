"""The marginal prices that a controller acts on: what the next kWh or kW adds to the bill.

Under plain prices these are the tariff's own. Under tiers, blocks and net metering they depend on how the
month will end. That is forecast when the month starts, by repeating the last four weeks that the site had
without a battery. The forecast is then held, since a price that drifted from day to day would invite trades
that the bill does not reward.

    tiers and blocks   the price of the tier or block in which the forecast month ends
    monthly netting    one price for import and export, between the retail and the surplus price
    yearly netting     the retail price, or the true-up price while the past year shows a surplus

The saving is always taken from the true bill. `benchmarks/bills.py` measures what the forecast loses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.price_signal import DemandPrice, PriceSignal
from sizing.core.arrays import Floats, Ints, interned
from sizing.tariffs.bill import Biller
from sizing.tariffs.billing_years import month_numbers
from sizing.tariffs.energy_prices import PricedDirection, RunSums
from sizing.tariffs.metering import mean_price
from sizing.tariffs.schema import NETTED
from sizing.tariffs.terms import charge_factor
from sizing.timeseries.clock import YEAR_DAYS

_UNKNOWN_DAYS = 2
"""A forecast leaves out the last two days. The controller reads prices a day ahead, and must not learn of
later load through them."""
_REPEATED_DAYS = (28, 21, 14, 7, 6, 5, 4, 3, 2, 1)
"""The forecast repeats the longest of these that the past can supply. Whole weeks keep the weekdays in
step."""
_EARLY_FORECAST_DAYS = (3, 9)
"""A record's first month has no past when it starts, so it is forecast again after these days. Chosen by
judgement."""


def price_signal(biller: Biller, import_kwh: Floats, export_kwh: Floats, day_intervals: int) -> PriceSignal:
    """Work out the marginal prices, from the metered energy of each interval with no battery."""
    terms, prices, demand = biller.terms, biller.meter.prices, biller.demand
    buy, sell = prices.bought.piece_price, prices.sold.piece_price
    peaks_kw = np.zeros(demand.times_paid.shape)
    if depends_on_use(biller):
        buy, sell, flows = buy.copy(), sell.copy(), np.array([import_kwh, export_kwh])
        for turn, (first, stop) in enumerate(_forecast_rounds(biller, day_intervals)):
            outlook = _Outlook(biller, flows, first, day_intervals)
            part = slice(*np.searchsorted(prices.pieces.interval, [first, stop]))
            buy[part], sell[part] = (each[part] for each in outlook.piece_prices())
            peaks_kw = peaks_kw if turn else outlook.peaks_kw
    if terms.metering == "buy_all_sell_all":
        sell = buy  # PV is sold whatever happens, so a kWh kept from the grid is a kWh bought
    else:
        sell = sell - terms.export_fee_per_kwh * charge_factor(terms)
    return PriceSignal(
        import_per_kwh=interned(prices.by_interval(buy)),
        export_per_kwh=interned(prices.by_interval(sell)),
        demand_interval_minutes=terms.demand_interval_minutes,
        demand=tuple(_demand_prices(biller, peaks_kw)),
        is_exact=_is_exact(biller),
        netted_periods=_netted_periods(biller),
    )


def _netted_periods(biller: Biller) -> Ints | None:
    prices = biller.meter.prices
    if biller.terms.metering != "net_metering_yearly" or rewards_battery_export(biller):
        return None
    first_pieces = np.flatnonzero(np.diff(prices.pieces.interval, prepend=-1))
    periods = prices.bought.cells[1][prices.run_of_piece[first_pieces]]
    return interned(periods.astype(np.int64)) if np.ptp(periods) else None


def _demand_prices(biller: Biller, peaks_kw: Floats) -> Iterator[DemandPrice]:
    demand, covered = biller.demand, biller.months.covered
    per_kw = demand.marginal_per_kw(peaks_kw)
    whole_months = np.divide(demand.times_paid, covered, np.zeros(peaks_kw.shape), where=covered > 0)
    for row in demand.priced_rows.tolist():
        look_back = demand.look_backs.get(row)
        yield DemandPrice(
            per_kw=per_kw[row] * whole_months[row],
            sets_peak=demand.sets_peak[row],
            mean_of_days=demand.mean_of_days.get(row, 1),
            look_back=look_back,
            other_months_per_kw=per_kw[row] * demand.times_paid_in_other_months[row] if look_back else None,
        )


def rewards_battery_export(biller: Biller) -> bool:
    """Say whether energy sold from a battery would earn the signal's export price, however much there is.

    Under net metering it would not, once it had cancelled a period's import, and one price cannot express
    that.
    """
    terms = biller.terms
    if terms.metering == "net_metering_yearly":
        return not isinstance(terms.import_per_kwh, int | float)
    return terms.metering in ("net_billing", "net_billing_carryover")


def depends_on_use(biller: Biller) -> bool:
    """Whether the signal changes with the load and the PV."""
    prices = biller.meter.prices
    has_steps = prices.bought.periods.has_tiers or prices.sold.periods.has_tiers
    return has_steps or biller.demand.above_kw.shape[1] > 1 or biller.terms.metering in NETTED


def _is_exact(biller: Biller) -> bool:
    terms = biller.terms
    if depends_on_use(biller) or biller.has_minimum:
        return False
    if terms.metering == "net_billing_carryover":
        years = biller.meter.years
        return terms.carried_credit == "paid" and years.settles_each_month_once
    return terms.metering == "net_billing"


def _forecast_rounds(biller: Biller, day_intervals: int) -> Iterator[tuple[int, int]]:
    """Give the range of intervals that each forecast prices. The first covers all months, and the others
    revise the record's first days."""
    starts, count = biller.months.starts, biller.months.of_interval.size
    yield 0, count
    early = [days * day_intervals + 1 for days in _EARLY_FORECAST_DAYS]
    for first in early:
        if first < count:
            yield first, int(np.append(starts, count)[np.searchsorted(starts, first, side="right")])


@dataclass(frozen=True)
class _Outlook:
    """The forecast of every month, as it looks when the month starts, or at `earliest` if that is later."""

    biller: Biller
    flows: Floats
    earliest: int
    day_intervals: int

    @cached_property
    def _known(self) -> Ints:
        """For each month, the number of intervals that its forecast may use."""
        issued = np.maximum(self.biller.months.starts, self.earliest)
        return np.maximum(issued - _UNKNOWN_DAYS * self.day_intervals - 1, 0)

    @cached_property
    def _forecast(self) -> Floats:
        """The forecast import and export of each interval. Zero in a month with less than a day of past."""
        lengths = np.array([*_REPEATED_DAYS, 0]) * self.day_intervals
        month = self.biller.months.of_interval
        known, length = self._known[month], lengths[(lengths <= self._known[:, None]).argmax(axis=1)][month]
        source = known - length + (np.arange(month.size) - known) % np.maximum(length, 1)
        return np.take(self.flows, source, axis=1) * (length > 0)

    @cached_property
    def _sums(self) -> RunSums:
        return self.biller.meter.prices.sums(*self._forecast)

    @cached_property
    def peaks_kw(self) -> Floats:
        return self.biller.demand.peaks_kw(self._forecast[0])

    def piece_prices(self) -> tuple[Floats, Floats]:
        prices, rule, sums = self.biller.meter.prices, self.biller.terms.metering, self._sums
        if rule == "net_metering_yearly":
            netted = self._yearly_netting_price()
        elif rule in NETTED:
            netted = prices.bought.by_run(self._monthly_netting_price())[prices.run_of_piece]
        else:
            return self._tier_price(prices.bought, sums.import_kwh), self._tier_price(
                prices.sold, sums.export_kwh
            )
        return netted, netted

    def _last_tier(self, direction: PricedDirection, kwh: Floats) -> Ints:
        """By month and period, the tier in which the forecast would end, at its pace for the month."""
        periods = direction.periods
        totals = np.where(periods.counts_own, kwh, kwh.sum(axis=1, keepdims=True))
        limits_kwh = periods.limits_kwh(direction.monthly_limit_scale(self.peaks_kw[-1]))
        return (totals[:, :, None] > limits_kwh).sum(axis=2)

    def _tier_price(self, direction: PricedDirection, kwh: Floats) -> Floats:
        if not direction.periods.has_tiers:
            return direction.piece_price
        tier = self._last_tier(direction, direction.by_period(kwh))[*direction.cells]
        run = self.biller.meter.prices.run_of_piece
        return np.where(
            tier[run] > 0, direction.periods.per_kwh[direction.cells[1], tier][run], direction.piece_price
        )

    def _yearly_netting_price(self) -> Floats:
        """While the past year shows a surplus, every kWh is worth the true-up price, whenever it is used."""
        biller, prices = self.biller, self.biller.meter.prices
        retail = prices.bought.piece_price
        if rewards_battery_export(biller):
            return retail
        net_kwh = np.append(0, np.cumsum(self.flows[0] - self.flows[1]))
        owes = net_kwh[self._known] > net_kwh[np.maximum(self._known - YEAR_DAYS * self.day_intervals, 0)]
        month = biller.months.of_interval[prices.pieces.interval]
        return np.where(owes[month], retail, max(biller.terms.true_up_per_kwh, _least_price(retail)))

    def _monthly_netting_price(self) -> Floats:
        """By month and period, one price for import and export alike, since they cancel.

        A kWh less is worth the retail price only while the period owes, and a kWh more is cheap only while it
        has a surplus. Each period takes the value of a kWh less, but at least the lowest cost of a kWh more
        in any period, so that a spread is shown only where both of its ends hold.
        """
        meter, sums = self.biller.meter, self._sums
        bought = meter.prices.bought
        import_kwh = bought.by_period(sums.import_kwh)
        net_kwh = import_kwh - bought.by_period(sums.export_kwh)
        elsewhere_kwh = import_kwh.sum(axis=1, keepdims=True) - import_kwh
        time = meter.prices.sums(*np.ones(self.flows.shape))
        present = bought.by_period(time.import_kwh)
        if self.biller.terms.metering == "net_metering_kwh":
            net_kwh = net_kwh - self._opening_banks_kwh()
            surplus_price = np.full(net_kwh.shape, self.biller.terms.true_up_per_kwh)
            spare_kwh = (
                -net_kwh - self._months_left[:, None] * import_kwh
            )  # later months may draw on the bank
        else:
            surplus_price, spare_kwh = mean_price(bought.by_period(time.export_revenue), present), -net_kwh
        tier = self._last_tier(bought, np.maximum(net_kwh, 0))
        retail = np.where(
            tier > 0, bought.periods.per_kwh[np.arange(tier.shape[1]), tier], meter.period_price
        )
        margin = np.maximum(retail - surplus_price, 0)
        less = retail - margin * (1 - np.clip(mean_price(net_kwh, import_kwh), 0, 1))
        more = retail - margin * np.clip(mean_price(spare_kwh, elsewhere_kwh), 0, 1)
        cheapest = np.where(present > 0, more, np.inf).min(axis=1, keepdims=True)
        return np.maximum(less, np.maximum(cheapest, _least_price(meter.period_price)))

    @cached_property
    def _months_left(self) -> Ints:
        """For each month, the number of months before its true-up."""
        years = self.biller.meter.years
        return (years.true_up_month - month_numbers(years.months)) % 12

    def _opening_banks_kwh(self) -> Floats:
        """Give the banked kWh with which each month and period opens. The last two days of each earlier month
        are left out, as not yet known."""
        meter, months = self.biller.meter, self.biller.months
        month_ends = np.append(months.starts[1:], months.of_interval.size)[months.of_interval]
        is_known = np.arange(month_ends.size) < month_ends - _UNKNOWN_DAYS * self.day_intervals - 1
        sums = meter.prices.sums(*(self.flows * is_known))
        net_kwh = meter.prices.bought.by_period(sums.import_kwh - sums.export_kwh)
        banks, heirs = np.zeros(net_kwh.shape), meter.heirs[-len(net_kwh) :]
        for month in np.flatnonzero(self._months_left[:-1]):
            left_kwh = np.maximum(banks[month] - net_kwh[month], 0)
            banks[month + 1] = np.bincount(heirs[month + 1], left_kwh, left_kwh.size)
        return banks


def _least_price(retail: Floats) -> float:
    """Give a floor of 1% of the top retail price, chosen by judgement. Energy that looked free would be
    wasted, and a forecast surplus may not come."""
    return 0.01 * max(float(retail.max()), 0.0)
