"""A bill's lines for each month, as a result gives them."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from sizing.core.schema import Output
from sizing.tariffs.bill import Bill
from sizing.tariffs.metering import CARRIES_MONEY
from sizing.tariffs.periods import Periods, TieredEnergy
from sizing.tariffs.schema import NETTED

LineKind = Literal[
    "import", "export", "fixed", "demand", "controlled_load", "export_fee", "minimum", "carried", "true_up"
]
_TAXED = ("import", "fixed", "demand", "controlled_load", "export_fee", "minimum")
_NEGLIGIBLE = 5e-7


class BillLine(Output):
    kind: LineKind
    label: str
    quantity: float | None
    unit: str | None
    """kWh, kW, day, month or year."""
    rate: float | None
    """The amount over the quantity, with discounts and tax."""
    amount: float
    """Negative for a credit."""


class ItemisedBill(Output):
    lines: list[BillLine]
    total: float
    """The sum of the lines."""
    tax_included: float
    """The part of the charges that is `tax_rate`."""
    banked_kwh: float
    """The net-metered surplus that is carried to the next month."""
    banked_credit: float
    """The money that is carried to the next month."""


class MonthlyBills(Output):
    month: str
    """Such as 2025-01."""
    days: float
    """The time measured. Fixed charges, allowances and minimums are pro rata to it."""
    with_battery: ItemisedBill
    without_battery: ItemisedBill


def monthly_bills(with_battery: Bill, without_battery: Bill) -> list[MonthlyBills]:
    months = with_battery.biller.months
    return [
        MonthlyBills(
            month=name,
            days=_rounded(months.days[month]),
            with_battery=_itemised(with_battery, month),
            without_battery=_itemised(without_battery, month),
        )
        for month, name in enumerate(months.names)
    ]


def _itemised(bill: Bill, month: int) -> ItemisedBill:
    terms = bill.biller.terms
    lines = [line for line in _lines(bill, month) if line.amount or line.quantity]
    taxed = sum(line.amount for line in lines if line.kind in _TAXED)
    banked = 0.0 if month in bill.biller.meter.years.true_ups else _rounded(bill.energy.banked[month])
    is_money = terms.metering in CARRIES_MONEY
    return ItemisedBill(
        lines=lines,
        total=_rounded(bill.cost[month]),
        tax_included=_rounded(taxed * terms.tax_rate / (1 + terms.tax_rate)),
        banked_kwh=0.0 if is_money else banked,
        banked_credit=banked if is_money else 0.0,
    )


def _lines(bill: Bill, month: int) -> Iterator[BillLine]:
    biller, energy = bill.biller, bill.energy
    prices, is_netted = biller.meter.prices, biller.terms.metering in NETTED
    bought, sold = ("Net import", "Surplus") if is_netted else ("Import", "Export")
    yield from _energy_lines("import", bought, prices.bought.periods, energy.bought, month)
    yield _line("import", "Netting over the year", energy.yearly_netting[month])
    yield from _energy_lines("export", sold, prices.sold.periods, energy.sold, month)
    if biller.terms.export_fee_per_kwh:
        yield _line("export_fee", "Export fee", bill.export_fee[month], bill.exported_kwh[month], "kWh")
    yield from _demand_lines(bill, month)
    for each in biller.controlled:
        yield _line("controlled_load", each.label, each.amount[month], each.quantity[month], each.unit)
    for each in biller.fixed:
        yield _line("fixed", each.label, each.amount[month], each.quantity[month], each.unit)
    carried = energy.carried[month]
    yield _line("carried", "Credit carried forward" if carried > 0 else "Credit brought forward", carried)
    yield _line("minimum", "Top-up to the monthly minimum", bill.top_ups[0][month])
    yield _line("minimum", "Top-up to the yearly minimum", bill.top_ups[1][month])
    if month in biller.meter.years.true_ups:
        yield _true_up_line(bill, month)


def _demand_lines(bill: Bill, month: int) -> Iterator[BillLine]:
    demand = bill.biller.demand
    for row, name in enumerate(demand.names):
        billed_kw, basis = bill.billed_kw[row, month] * (demand.times_paid[row, month] > 0), None
        if row in demand.yearly_rows:
            basis = "on the year's peak"
        elif billed_kw > bill.peaks_kw[row, month] + _NEGLIGIBLE:
            basis = "at the ratchet's floor"
        elif row in demand.mean_of_days:
            basis = "on the mean of the highest days"
        label = ", ".join(filter(None, (name or "Demand", basis)))
        yield _line("demand", label, bill.demand_costs[row, month], billed_kw, "kW")


def _true_up_line(bill: Bill, month: int) -> BillLine:
    terms, banked, amount = bill.biller.terms, bill.energy.banked[month], bill.energy.true_up[month]
    if terms.metering not in CARRIES_MONEY:
        return _line("true_up", "Surplus at the true-up", amount, banked, "kWh")
    if terms.carried_credit == "paid":
        return _line("true_up", "Credit paid out at the true-up", amount)
    return _line("true_up", "Credit forfeited at the true-up", 0.0, banked)


def _energy_lines(
    kind: LineKind, title: str, periods: Periods, energy: TieredEnergy, month: int
) -> Iterator[BillLine]:
    for period, tier in np.argwhere(np.abs(energy.kwh[month]) > _NEGLIGIBLE):
        is_tiered = energy.kwh.shape[2] > 1 and np.isfinite(periods.above_kwh[period, 1])
        name = periods.names[period] or ("other times" if len(periods) > 1 else None)
        label = ", ".join(filter(None, (title, name, f"tier {tier + 1}" if is_tiered else None)))
        amount = energy.amount[month, period, tier] * (-1 if kind == "export" else 1)
        yield _line(kind, label, amount, energy.kwh[month, period, tier], "kWh")


def _line(
    kind: LineKind, label: str, amount: float, quantity: float | None = None, unit: str | None = None
) -> BillLine:
    rate = _rounded(amount / quantity) if unit and quantity and abs(quantity) > _NEGLIGIBLE else None
    shown = None if quantity is None else _rounded(quantity)
    return BillLine(kind=kind, label=label, quantity=shown, unit=unit, rate=rate, amount=_rounded(amount))


def _rounded(value: float) -> float:
    return round(float(value), 6) + 0.0
