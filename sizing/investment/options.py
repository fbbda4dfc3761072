"""Turn valued choices into the result's options, each with its range over another real year."""

import functools
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats
from sizing.economics.cash_flows import CashFlows, added_up
from sizing.economics.comparison import known
from sizing.economics.offers import price_leaving
from sizing.economics.peak_luck import peak_luck
from sizing.economics.ranges import SavingRanges, saving_ranges
from sizing.investment.choices import Choice
from sizing.investment.schema import InvestmentOption, InvestmentPart, InvestmentYear
from sizing.investment.valuation import Valuation, Value
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import share_kept
from sizing.simulation.home import Home
from sizing.simulation.summary import rounded

_PARTS = ("plan", "pv", "battery")


def _stages(choice: Choice) -> tuple[Choice, ...]:
    """Today, and then with each part added in turn."""
    return Choice(0), Choice(choice.tariff_index), replace(choice, battery=None), choice


def _savings(costs: list[list[float]]) -> Floats:
    """From the bills at each stage, the saving of each part and then the whole, choice by choice."""
    table = np.array(costs)
    return np.column_stack([-np.diff(table), table[:, 0] - table[:, -1]]).ravel()


def describe_year(valuation: Valuation, choice: Choice) -> InvestmentYear:
    year, today = valuation.first_year(choice), valuation.homes.home(0)
    # Import and export do not show the load, so theirs is a share of today's import.
    is_net = today.record.basis == "import_and_export"
    home = today if is_net else valuation.homes.home(choice.tariff_index)
    return InvestmentYear(
        yearly_cost=rounded(year.cost, 2),
        yearly_import_kwh=rounded(year.import_kwh, 3),
        yearly_export_kwh=rounded(year.export_kwh, 3),
        self_sufficiency=share_kept(year.lacking_kwh, home.yearly(home.steps.load_kwh)),
    )


def describe_options(valuation: Valuation, choices: list[Choice]) -> list[InvestmentOption]:
    values, ranges = [valuation.value(choice) for choice in choices], _ranges(valuation, choices)
    wholes = added_up(
        [list(value.parts.values()) for value in values], valuation.request.finance.discount_rate
    )
    low, high, savings, chances = (
        each.reshape(-1, 4)
        for each in (*ranges.yearly_range(), ranges.central, _chances(values, wholes, ranges))
    )
    columns = {
        "capital_cost": (wholes.capital_costs, 2),
        "yearly_saving": (savings[:, -1], 2),
        "yearly_saving_low": (low[:, -1], 2),
        "yearly_saving_high": (high[:, -1], 2),
        "net_present_value": (wholes.net_present_values, 2),
        "chance_of_paying": (chances[:, -1], 2),
        "payback_years": (wholes.payback_years(discounted=False), 2),
        "discounted_payback_years": (wholes.payback_years(discounted=True), 2),
        "internal_rate_of_return": (wholes.rates_of_return(), 6),
    }
    quotes, options = valuation.request.quotes or [], []
    for row, (choice, value) in enumerate(zip(choices, values, strict=True)):
        cash = wholes.cash[row, : np.count_nonzero(wholes.alive[row])]
        money: dict[str, Any] = {name: known(each[row], places) for name, (each, places) in columns.items()}
        parts = {
            name: _part(valuation, value, name, savings[row, at], chances[row, at])
            for at, name in enumerate(_PARTS)
        }
        power_kw = choice.battery and choice.battery.battery.power_kw
        option = InvestmentOption(
            **dict(describe_year(valuation, choice)),
            **parts,
            name=None if choice.quote_index is None else quotes[choice.quote_index].name,
            is_quote=choice.quote_index is not None,
            tariff_index=choice.tariff_index,
            added_pv_kw=rounded(choice.added_pv_kw),
            capacity_kwh=rounded(choice.capacity_kwh),
            power_kw=rounded(power_kw) if power_kw else None,
            within_limits=valuation.choices.is_within_limits(choice),
            cash_flow=[rounded(each, 2) for each in (-wholes.capital_costs[row], *cash)],
            **money,
        )
        options.append(option)
    return options


def _part(
    valuation: Valuation, value: Value, name: str, saving: float, chance: float
) -> InvestmentPart | None:
    if (flows := value.parts.get(name)) is None:
        return None
    offer, worth = value.choice.battery, flows.present_values.item()
    price, break_even = 0.0, None
    if name == "pv":
        price, break_even = value.choice.pv_price, valuation.choices.pv_price_leaving(worth)
    elif name == "battery" and offer:
        price, break_even = offer.price, price_leaving(worth, offer, valuation.request.costs)
    return InvestmentPart(
        price=rounded(price, 2),
        capital_cost=rounded(flows.capital_costs.item(), 2),
        yearly_saving=rounded(saving, 2),
        net_present_value=rounded(flows.net_present_values.item(), 2),
        lifetime_years=rounded(flows.lifetime_years.item(), 2),
        payback_years=known(flows.payback_years(discounted=False).item(), 2),
        break_even_price=rounded(break_even, 2) if break_even and worth >= 0.005 else None,
        chance_of_paying=rounded(chance, 2),
    )


def _ranges(valuation: Valuation, choices: list[Choice]) -> SavingRanges:
    def savings(load_factor: float, pv_factor: float) -> Floats:
        @functools.lru_cache(4)
        def scaled(tariff_index: int, added_kw: float) -> Home:
            return valuation.homes.home(tariff_index, added_kw).scaled(load_factor, pv_factor)

        @functools.cache
        def cost(tariff_index: int, added_kw: float, battery: BatteryModel) -> float:
            return bill_of(valuation.run(scaled(tariff_index, added_kw), battery)).yearly_cost

        return _savings(
            [
                [
                    cost(each.tariff_index, each.added_pv_kw, valuation.battery_of(each))
                    for each in _stages(choice)
                ]
                for choice in choices
            ]
        )

    years = [list(map(valuation.first_year, _stages(choice))) for choice in choices]
    central = _savings([[year.cost for year in stages] for stages in years])
    pairs = (pair for stages in years for pair in (*pairwise(stages), (stages[0], stages[-1])))
    luck = [peak_luck(before.bill, after.bill) for before, after in pairs]
    record = valuation.homes.home(0).record
    has_pv = bool(np.nansum(record.pv_kwh)) or any(choice.added_pv_kw for choice in choices)
    return saving_ranges(savings, central, valuation.request.year_spread, record, has_pv, luck)


def _chances(values: list[Value], wholes: CashFlows, ranges: SavingRanges) -> Floats:
    rate = wholes.discount_rate
    parts = [
        added_up([[value.parts[name]] if name in value.parts else [] for value in values], rate)
        for name in _PARTS
    ]
    figures = [
        (each.net_present_values, each.present_savings, each.lifetime_years) for each in (*parts, wholes)
    ]
    return ranges.chance_of_paying(*np.transpose(figures, (1, 2, 0)).reshape(3, -1))
