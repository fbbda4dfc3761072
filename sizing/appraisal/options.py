"""Turn valued designs into the result's options, each with its range over another real year."""

import math
from typing import NamedTuple

import numpy as np

from sizing.appraisal.designs import Asset, Design, Limits
from sizing.appraisal.money.cash_flows import CashFlows, rates_of_return
from sizing.appraisal.peak_luck import peak_luck
from sizing.appraisal.periods import Period, main_period, periods_of
from sizing.appraisal.ranges import saving_ranges
from sizing.appraisal.results import InvestmentOption, InvestmentPart, InvestmentYear, MainTerms
from sizing.appraisal.valuation import CENT, Valuation
from sizing.appraisal.years import Run, first_run
from sizing.core.arrays import Floats
from sizing.simulation.flows import share_kept
from sizing.simulation.summary import rounded


class _Saving(NamedTuple):
    """In one year. The chance of paying takes that year's spread to hold over the whole life."""

    central: float
    low: float
    high: float
    chance_of_paying: float


def _rounded(value: float | None, places: int = 2) -> float | None:
    return None if value is None else rounded(value, places)


def describe_year(valuation: Valuation, design: Design) -> InvestmentYear:
    year, today = valuation.years[first_run(design)], valuation.homes.home(0)
    # Import and export do not show the load, so theirs is a share of today's import.
    is_net = today.record.basis == "import_and_export"
    home = today if is_net else valuation.homes.home(design.tariff_index)
    return InvestmentYear(
        yearly_cost=rounded(year.cost, 2),
        yearly_import_kwh=rounded(year.import_kwh, 3),
        yearly_export_kwh=rounded(year.export_kwh, 3),
        self_sufficiency=share_kept(year.lacking_kwh, home.yearly(home.steps.load_kwh)),
    )


def describe_options(valuation: Valuation, designs: list[Design], limits: Limits) -> list[InvestmentOption]:
    periods = [(periods_of(each, valuation)[0], main_period(each, valuation)) for each in designs]
    savings = _savings(
        valuation, [(each, period) for each, pair in zip(designs, periods, strict=True) for period in pair]
    )
    rates = rates_of_return([valuation.value(design).whole for design in designs])
    options = []
    for design, (first, main), rate in zip(designs, periods, rates, strict=True):
        value, now, mostly = valuation.value(design), savings[design, first], savings[design, main]
        assets: dict[str, Asset] = {str(part): asset for part, asset in design.assets.items()}
        parts = {
            name: _part(valuation, flows, assets.get(name), now[name].central, mostly[name].chance_of_paying)
            for name, flows in value.parts.items()
        }
        whole, power_kw = value.whole, design.battery.model.power_kw if design.battery else None
        option = InvestmentOption(
            **dict(describe_year(valuation, design)),
            name=valuation.offers.name_of(design),
            is_quote=bool(design.quote_indexes),
            quote_indexes=list(design.quote_indexes),
            tariff_index=design.tariff_index,
            added_pv_kw=rounded(design.added_pv_kw),
            capacity_kwh=rounded(design.capacity_kwh),
            power_kw=rounded(power_kw) if power_kw else None,
            within_limits=limits.allow(design),
            capital_cost=rounded(design.capital_cost, 2),
            **_yearly_saving(now["whole"]),
            main_terms=_main_terms(valuation, main, mostly["whole"]),
            net_present_value=rounded(value.net_present_value, 2),
            chance_of_paying=rounded(mostly["whole"].chance_of_paying, 2),
            payback_years=_rounded(whole.payback_years()),
            discounted_payback_years=_rounded(whole.payback_years(discounted=True)),
            internal_rate_of_return=_rounded(rate, 6),
            cash_flow=(whole.net[: 1 + math.ceil(whole.life_years)].round(2) + 0.0).tolist(),
            plan=parts.get("plan"),
            pv=parts.get("pv"),
            battery=parts.get("battery"),
        )
        options.append(option)
    return options


def _yearly_saving(saving: _Saving) -> dict[str, float]:
    figures = {
        "yearly_saving": saving.central,
        "yearly_saving_low": saving.low,
        "yearly_saving_high": saving.high,
    }
    return {name: rounded(figure, 2) for name, figure in figures.items()}


def _main_terms(valuation: Valuation, period: Period, saving: _Saving) -> MainTerms | None:
    if period.from_date is None:
        return None
    return MainTerms(
        from_date=period.from_date,
        yearly_cost_today=rounded(valuation.years[period.today].cost, 2),
        yearly_cost=rounded(valuation.years[period.chosen].cost, 2),
        **_yearly_saving(saving),
    )


def _part(
    valuation: Valuation, flows: CashFlows, asset: Asset | None, saving: float, chance: float
) -> InvestmentPart:
    capital_cost = asset.capital_cost if asset else 0.0
    earned = flows.net_present_value + capital_cost
    return InvestmentPart(
        price=rounded(asset.price if asset else 0, 2),
        capital_cost=rounded(capital_cost, 2),
        yearly_saving=rounded(saving, 2),
        net_present_value=rounded(flows.net_present_value, 2),
        lifetime_years=rounded(flows.life_years, 2),
        payback_years=_rounded(flows.payback_years()),
        break_even_price=_rounded(
            valuation.offers.price_leaving(earned, asset) if asset and earned >= CENT else None
        ),
        chance_of_paying=rounded(chance, 2),
    )


def _steps(period: Period) -> dict[str, tuple[Run, Run]]:
    """The runs before and after each part is added, and the whole."""
    with_pv = period.chosen._replace(new_battery=None)
    on_plan = with_pv._replace(added_pv_kw=0.0)
    return {
        "plan": (period.today, on_plan),
        "pv": (on_plan, with_pv),
        "battery": (with_pv, period.chosen),
        "whole": (period.today, period.chosen),
    }


def _savings(
    valuation: Valuation, wanted: list[tuple[Design, Period]]
) -> dict[tuple[Design, Period], dict[str, _Saving]]:
    """Of each part of each design in that period, and of the `whole`."""
    rows, years = dict[tuple[Design, Period, str], CashFlows](), valuation.years
    for design, period in wanted:
        value = valuation.value(design)
        # A design of one part is that part.
        parts = value.parts if len(value.parts) == 1 else value.parts | {"whole": value.whole}
        rows |= {(design, period, name): flows for name, flows in parts.items()}
    pairs = [_steps(period)[name] for _, period, name in rows]

    def savings(load_factor: float, pv_factor: float) -> Floats:
        costs = [
            [years[run._replace(load_factor=load_factor, pv_factor=pv_factor)].cost for run in pair]
            for pair in pairs
        ]
        return np.array([before - after for before, after in costs])

    record = valuation.homes.home(0).record
    has_pv = bool(np.nansum(record.pv_kwh)) or any(design.pv for design, _ in wanted)
    luck = [peak_luck(years[before].demand_changes, years[after].demand_changes) for before, after in pairs]
    ranges = saving_ranges(savings, savings(1.0, 1.0), valuation.question.year_spread, record, has_pv, luck)
    worth = [
        (each.net_present_value, each.present_value("saving"), each.life_years) for each in rows.values()
    ]
    figures = np.array(
        [ranges.central, *ranges.yearly_range(), ranges.chance_of_paying(*np.transpose(worth))]
    )
    found: dict[tuple[Design, Period], dict[str, _Saving]] = {}
    for (design, period, name), row in zip(rows, figures.T.tolist(), strict=True):
        found.setdefault((design, period), {}).update(dict.fromkeys((name, "whole"), _Saving(*row)))
    return found
