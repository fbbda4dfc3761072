"""The metering rules: how export is set against import, and what is carried to the true-up."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.tariffs.billing_years import BillingYears, month_numbers
from sizing.tariffs.energy_prices import EnergyPrices, RunSums
from sizing.tariffs.kernels import carry_surplus
from sizing.tariffs.periods import TieredEnergy
from sizing.tariffs.schema import TariffTerms
from sizing.tariffs.windows import TariffCalendar
from sizing.timeseries.clock import DAY_MINUTES, SATURDAY, weekday_of

CARRIES_MONEY = ("net_billing_carryover", "net_metering_money")
_HOURS_OF_TWO_DAYS = 48  # a working day's and a weekend day's
_TINY_KWH = 1e-12


class EnergyCharges(NamedTuple):
    """The energy part of a bill, by month. Money is positive when the site pays, except for what is sold."""

    bought: TieredEnergy
    """The import that is charged: what netting leaves of it, under a netting rule."""
    sold: TieredEnergy
    import_cost: Floats
    export_revenue: Floats
    carried: Floats
    """Credit put into the bank, less credit drawn from it."""
    banked: Floats
    """At the month's end and before any true-up: money under a rule that carries money, and otherwise kWh."""
    yearly_netting: Floats
    """At a true-up, what turns the months' provisional netting into the year's."""
    true_up: Floats


def mean_price(value: Floats, kwh: Floats) -> Floats:
    return value / np.maximum(kwh, _TINY_KWH)


@dataclass(frozen=True)
class Meter:
    """Applies a tariff's metering rule to the sums of a run."""

    terms: TariffTerms
    prices: EnergyPrices
    years: BillingYears
    calendar: TariffCalendar

    def charges(self, sums: RunSums, peak_kw: Floats) -> EnergyCharges:
        match self.terms.metering:
            case "net_metering_kwh":
                return self._bank_kwh(sums, peak_kw)
            case "net_metering_yearly":
                return self._net_over_the_year(sums, peak_kw)
            case "net_metering_money":
                charges = self._net_over_the_month(sums, peak_kw)
            case _:
                bought = self.prices.bought.in_time_order(sums.import_kwh, sums.import_cost, peak_kw)
                sold = self.prices.sold.in_time_order(sums.export_kwh, sums.export_revenue, peak_kw)
                charges = self._uncarried(bought, sold)
        return self._carry_money(charges) if self.terms.metering in CARRIES_MONEY else charges

    @cached_property
    def _zeros(self) -> Floats:
        return np.zeros(self.years.months.days.size)

    @cached_property
    def _nothing_sold(self) -> TieredEnergy:
        return TieredEnergy(self._zeros[:, None, None], self._zeros[:, None, None])

    def _uncarried(self, bought: TieredEnergy, sold: TieredEnergy) -> EnergyCharges:
        cost, revenue, zeros = bought.amount.sum(axis=(1, 2)), sold.amount.sum(axis=(1, 2)), self._zeros
        return EnergyCharges(
            bought, sold, cost, revenue, carried=zeros, banked=zeros, yearly_netting=zeros, true_up=zeros
        )

    def _carry(self, net: Floats, heirs: Ints) -> tuple[Floats, Floats]:
        owed, banked = np.empty(net.shape), np.empty(len(net))
        carry_surplus(net, self.years.order, self.years.closes, heirs, owed, banked)
        return owed, banked

    def _paid_out(self, banked: Floats, price: float) -> Floats:
        return banked * self.years.is_true_up * -price

    @cached_property
    def _one_bank(self) -> Ints:
        return np.zeros((self.years.order.size, 1), np.int64)

    def _carry_money(self, charges: EnergyCharges) -> EnergyCharges:
        net = charges.import_cost - charges.export_revenue
        owed, banked = self._carry(net.reshape(-1, 1), self._one_bank)
        true_up = self._paid_out(banked, float(self.terms.carried_credit == "paid"))
        return charges._replace(carried=owed.ravel() - net, banked=banked, true_up=true_up)

    def _charge_net(self, owed_kwh: Floats, price: Floats, peak_kw: Floats) -> TieredEnergy:
        bought = self.prices.bought
        return bought.periods.split_pro_rata(owed_kwh, owed_kwh * price, bought.monthly_limit_scale(peak_kw))

    @cached_property
    def period_price(self) -> Floats:
        """The first tier's price in each import period. The rules that use it refuse a price series."""
        bought = self.prices.bought
        price = bought.periods.per_kwh[:, 0].copy()
        outside = bought.piece_price[self.prices.pieces.windows[0] == 0]
        price[0] = outside[0] if outside.size else 0.0
        return price

    def _bank_kwh(self, sums: RunSums, peak_kw: Floats) -> EnergyCharges:
        net_kwh = self.prices.bought.by_period(sums.import_kwh - sums.export_kwh)
        owed_kwh, banked = self._carry(net_kwh, self.heirs)
        charges = self._uncarried(self._charge_net(owed_kwh, self.period_price, peak_kw), self._nothing_sold)
        return charges._replace(banked=banked, true_up=self._paid_out(banked, self.terms.true_up_per_kwh))

    def _net_over_the_month(self, sums: RunSums, peak_kw: Floats) -> EnergyCharges:
        bought, sold = self.prices.bought, self.prices.sold
        export_kwh = bought.by_period(sums.export_kwh)
        net_kwh = bought.by_period(sums.import_kwh) - export_kwh
        owed_kwh = np.maximum(net_kwh, 0)
        left = bought.by_run(mean_price(owed_kwh - net_kwh, export_kwh))
        surplus = sold.by_period(sums.export_kwh * left), sold.by_period(sums.export_revenue * left)
        return self._uncarried(
            self._charge_net(owed_kwh, self.period_price, peak_kw),
            sold.periods.split_pro_rata(*surplus, sold.monthly_limit_scale(peak_kw)),
        )

    def _net_over_the_year(self, sums: RunSums, peak_kw: Floats) -> EnergyCharges:
        """Months are billed as if all export were worth the import price, and the true-up corrects that.

        Over the year each period is netted, and then one period's surplus offsets the others pro rata.
        """
        bought, years = self.prices.bought, self.years
        parts = sums.import_kwh, sums.import_cost, sums.export_kwh, sums.export_at_import_price
        monthly = np.array([bought.by_period(each) for each in parts])
        import_kwh, cost, export_kwh, credit = years.members @ monthly
        owed_kwh, surplus_kwh = np.maximum(import_kwh - export_kwh, 0), np.maximum(export_kwh - import_kwh, 0)
        # Under a price series, the netted kWh were worth more or less when exported than when imported.
        netted_kwh, price = import_kwh - owed_kwh, mean_price(cost, import_kwh)
        timing = netted_kwh * (price - mean_price(credit, export_kwh))
        owed, surplus = owed_kwh.sum(axis=1), surplus_kwh.sum(axis=1)
        owed_kwh *= mean_price(np.maximum(owed - surplus, 0), owed)[:, None]
        scale = years.members @ bought.monthly_limit_scale(peak_kw)
        final = bought.periods.split_pro_rata(owed_kwh, owed_kwh * price, scale).amount.sum(axis=(1, 2))
        provisional = TieredEnergy(
            (monthly[0] - monthly[2])[:, :, None], (monthly[1] - monthly[3])[:, :, None]
        )
        banked = years.at_true_ups(np.maximum(surplus - owed, 0))
        return self._uncarried(provisional, self._nothing_sold)._replace(
            banked=banked,
            yearly_netting=years.at_true_ups(final + (timing - cost + credit).sum(axis=1)),
            true_up=self._paid_out(banked, self.terms.true_up_per_kwh),
        )

    @cached_property
    def heirs(self) -> Ints:
        """For each month in the order of carrying, the period to which each period's banked kWh pass.

        They stay in their own period, unless its season is over. They then pass to the period that shares
        most of its hours.
        """
        hours, count = self._hours_by_month_of_year(), len(self.prices.bought.periods)
        numbers = month_numbers(self.years.months)[self.years.order] - 1
        heirs = np.tile(np.arange(count), (12, 1))
        for number in np.unique(numbers):
            shared = hours[number - 1] @ hours[number].T
            is_over = ~hours[number].any(axis=1) & shared.any(axis=1)
            heirs[number, is_over] = shared.argmax(axis=1)[is_over]
        return heirs[numbers]

    def _hours_by_month_of_year(self) -> Floats:
        """Give the root of the time in each month, period and hour of a working or weekend day. A product of
        two months then weighs an hour by how often it comes."""
        prices, count = self.prices, len(self.prices.bought.periods)
        month, period = prices.bought.cells[:, prices.run_of_piece]
        days, minutes = np.divmod(self.calendar.minutes[prices.pieces.interval], DAY_MINUTES)
        hour = minutes // 60 + 24 * (weekday_of(days) >= SATURDAY)
        cell = ((month_numbers(self.years.months)[month] - 1) * count + period) * _HOURS_OF_TWO_DAYS + hour
        time = np.bincount(cell, prices.pieces.share, 12 * count * _HOURS_OF_TWO_DAYS)
        return np.sqrt(time).reshape(12, count, _HOURS_OF_TWO_DAYS)
