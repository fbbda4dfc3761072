"""Turn valued designs into the result's options, each with its range over another real year."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizing.appraisal.designs import Asset, Design, Limits
from sizing.appraisal.money.cash_flows import CashFlows, rates_of_return
from sizing.appraisal.money.costs import yearly_payment
from sizing.appraisal.peak_luck import peak_luck
from sizing.appraisal.peaks import peak_figures
from sizing.appraisal.periods import Period, main_period, periods_of
from sizing.appraisal.ranges import Ceiling, SavingRanges, Savings, saving_ranges
from sizing.appraisal.results import (
    InvestmentOption,
    InvestmentPart,
    InvestmentYear,
    LifetimeFigures,
    MainTerms,
    ValueAtLife,
)
from sizing.appraisal.targets.off_grid import OffGridValuation
from sizing.appraisal.targets.reserve import outage_reserve
from sizing.appraisal.valuation import CENT, Valuation, Value
from sizing.appraisal.years import Run, first_run
from sizing.core.arrays import Floats
from sizing.simulation.coarse_readings import most_hidden_share
from sizing.simulation.flows import share_kept
from sizing.simulation.summary import rounded

# Values at lives between these are interpolated.
_SHARES_OF_LIFE_SPREAD = (-1, -0.5, 0, 0.5, 1)


class _Saving(NamedTuple):
    """In one year, and then the net present value's range if that year's spread holds over the whole life."""

    central: float
    low: float
    high: float
    value_low: float
    value_high: float
    chance_of_paying: float


def _by_life(valuation: Valuation, design: Design) -> list[Value]:
    """The design's value at several lives of its battery, from the shortest to the longest."""
    finance, central = valuation.question.finance, valuation.value(design)
    factors = (1 + share * finance.life_spread * bool(design.battery) for share in _SHARES_OF_LIFE_SPREAD)
    return [central if each == 1 else valuation.value_under(design, finance, each) for each in factors]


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
    by_life = {design: _by_life(valuation, design) for design in designs}
    wanted = [(each, period) for each, pair in zip(designs, periods, strict=True) for period in pair]
    savings = _savings(valuation, wanted, by_life)
    rates = rates_of_return([valuation.value(design).whole for design in designs])
    options = []
    for design, (first, main), rate in zip(designs, periods, rates, strict=True):
        value, now, mostly = valuation.value(design), savings[design, first], savings[design, main]
        assets: dict[str, Asset] = {str(part): asset for part, asset in design.assets.items()}
        parts = {
            name: _part(valuation, flows, assets.get(name), now[name].central, mostly[name].chance_of_paying)
            for name, flows in value.parts.items()
        }
        whole, power_kw = value.whole, design.power_kw
        option = InvestmentOption(
            **dict(describe_year(valuation, design)),
            name=valuation.offers.name_of(design),
            is_quote=bool(design.quote_indexes),
            quote_indexes=list(design.quote_indexes),
            tariff_index=design.tariff_index,
            added_pv_kw=rounded(design.added_pv_kw),
            capacity_kwh=rounded(design.capacity_kwh),
            power_kw=rounded(power_kw) if power_kw else None,
            generator_kw=design.generator_kw,
            off_grid=valuation.figures(design) if isinstance(valuation, OffGridValuation) else None,
            within_limits=limits.allow(design),
            capital_cost=rounded(design.capital_cost, 2),
            **_yearly_saving(now["whole"]),
            main_terms=_main_terms(valuation, main, mostly["whole"]),
            net_present_value=rounded(value.net_present_value, 2),
            chance_of_paying=rounded(mostly["whole"].chance_of_paying, 2),
            payback_years=_rounded(whole.payback_years()),
            discounted_payback_years=_rounded(whole.payback_years(discounted=True)),
            internal_rate_of_return=_rounded(rate, 6),
            cash_flow=_listed(whole.net, whole),
            **dict(
                _lifetime_figures(valuation, design, by_life[design], main, now["whole"], mostly["whole"])
            ),
            plan=parts.get("plan"),
            generator=parts.get("generator"),
            pv=parts.get("pv"),
            battery=parts.get("battery"),
        )
        options.append(option)
    return options


def _listed(amounts: Floats, whole: CashFlows) -> list[float]:
    return (amounts[: 1 + whole.last_year].round(2) + 0.0).tolist()


def _lifetime_figures(
    valuation: Valuation, design: Design, by_life: list[Value], main: Period, now: _Saving, mostly: _Saving
) -> LifetimeFigures:
    whole, loan = valuation.value(design).whole, valuation.question.finance.loan
    before, after = (valuation.years[run].co2_kg for run in (Run(), first_run(design)))
    short, long = (
        ValueAtLife(
            lifetime_years=rounded(value.parts["battery"].life_years, 2),
            net_present_value=rounded(value.net_present_value, 2),
        )
        if design.battery
        else None
        for value in (by_life[0], by_life[-1])
    )
    first_upkeep = whole.lines["upkeep"][1] if design.assets else 0.0
    return LifetimeFigures(
        peaks=peak_figures(valuation, main),
        outage_reserve=outage_reserve(valuation, design, main),
        net_present_value_low=rounded(mostly.value_low, 2),
        net_present_value_high=rounded(mostly.value_high, 2),
        short_life=short,
        long_life=long,
        cash_flow_lines={name: _listed(line, whole) for name, line in whole.lines.items() if line.any()},
        monthly_loan_payment=loan and rounded(yearly_payment(loan, design.capital_cost) / 12, 2),
        monthly_saving=rounded((now.central + first_upkeep) / 12, 2),
        yearly_co2_avoided_kg=None if before is None or after is None else rounded(before - after, 1),
    )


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
    earned = flows.net_present_value + valuation.present_cost(asset) if asset else 0.0
    earned *= (
        valuation.question.grid.connected
    )  # a part that is bought again has no one price to break even at
    return InvestmentPart(
        price=rounded(asset.price if asset else 0, 2),
        capital_cost=rounded(capital_cost, 2),
        yearly_saving=rounded(saving, 2),
        net_present_value=rounded(flows.net_present_value, 2),
        lifetime_years=rounded(flows.life_years, 2),
        payback_years=_rounded(flows.payback_years()),
        break_even_price=_rounded(valuation.price_at(earned, asset) if asset and earned >= CENT else None),
        chance_of_paying=rounded(chance, 2),
    )


def _steps(period: Period) -> dict[str, tuple[Run, Run]]:
    """The runs before and after each part is added, and the whole."""
    with_pv = period.chosen._replace(new_battery=None)
    on_plan = with_pv._replace(added_pv_kw=0.0)
    return {
        "plan": (period.today, on_plan),
        "generator": (period.today, on_plan),
        "pv": (on_plan, with_pv),
        "battery": (with_pv, period.chosen),
        "whole": (period.today, period.chosen),
    }


def _savings(
    valuation: Valuation, wanted: list[tuple[Design, Period]], by_life: dict[Design, list[Value]]
) -> dict[tuple[Design, Period], dict[str, _Saving]]:
    """The saving of each part of each design in that period, and of the `whole`."""
    rows, years = dict[tuple[Design, Period, str], list[CashFlows]](), valuation.years
    for design, period in wanted:
        values, parts = by_life[design], valuation.value(design).parts
        rows |= {(design, period, name): [each.parts[name] for each in values] for name in parts}
        if len(parts) != 1:  # a design of one part is that part
            rows[design, period, "whole"] = [each.whole for each in values]
    pairs = [_steps(period)[name] for _, period, name in rows]

    # Before and after the row's battery is added. They are one run in a row that has none.
    batteries = [(after._replace(new_battery=before.new_battery), after) for before, after in pairs]

    def fall(figure: str, of: list[tuple[Run, Run]], load_factor: float = 1, pv_factor: float = 1) -> Floats:
        figures = [
            [
                getattr(years[run._replace(load_factor=load_factor, pv_factor=pv_factor)], figure)
                for run in pair
            ]
            for pair in of
        ]
        return np.array([before - after for before, after in figures])

    def savings(load_factor: float, pv_factor: float) -> Floats:
        return fall("cost", pairs, load_factor, pv_factor)

    def but_for_shaving(load_factor: float, pv_factor: float) -> Floats:
        return savings(load_factor, pv_factor) - fall("demand_cost", batteries, load_factor, pv_factor)

    record = valuation.homes.home(0).record
    owns_pv = bool(np.nansum(record.pv_kwh))

    def ranges_of(of: Savings, lucks: Iterable[tuple[Run, Run]]) -> SavingRanges:
        return saving_ranges(
            of,
            of(1.0, 1.0),
            valuation.question.year_spread,
            record,
            has_pv=owns_pv or any(design.pv for design, _ in wanted),
            peak_luck=[
                peak_luck(years[one].demand_changes, years[other].demand_changes) for one, other in lucks
            ],
        )

    # Coarse readings move a part of the battery's saving to the panels, so a pair loses none.
    hides = [
        bool(owns_pv or design.pv) if name == "battery" else name == "whole" and owns_pv and not design.pv
        for design, _, name in rows
    ]
    shaved = fall("demand_cost", batteries)
    ranges = replace(
        ranges_of(savings, pairs),
        hidden=most_hidden_share(record) * np.maximum(fall("cost", batteries) - shaved, 0) * hides,
        may_lose=np.array([before.tariff_index != after.tariff_index for before, after in pairs]),
    )
    most = np.array([years[after].most_demand_saving * (before != after) for before, after in batteries])
    if most.any():
        unshaved = [(before, without) for (before, _), (without, _) in zip(pairs, batteries, strict=True)]
        rest = replace(ranges_of(but_for_shaving, unshaved), may_lose=ranges.may_lose)
        ranges = replace(ranges, ceiling=Ceiling(rest, np.where(most > 0, np.maximum(most, shaved), np.inf)))
    over_life = ranges.over_life(
        np.array([[each.net_present_value for each in lives] for lives in rows.values()]),
        np.array([[each.present_value("saving") for each in lives] for lives in rows.values()]),
        np.array([lives[len(lives) // 2].life_years for lives in rows.values()]),
    )
    figures = np.array([ranges.central, *ranges.yearly_range(), *over_life])
    found: dict[tuple[Design, Period], dict[str, _Saving]] = {}
    for (design, period, name), row in zip(rows, figures.T.tolist(), strict=True):
        found.setdefault((design, period), {}).update(dict.fromkeys((name, "whole"), _Saving(*row)))
    return found
