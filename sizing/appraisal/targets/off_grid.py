"""The lifetime cost of supplying a site that has no grid.

Without its equipment the site has no supply, so a part that wears out is bought again. Every design is costed
over the same H years (`finance.project_years`):

    cost = capital + present value of (fuel + upkeep + replacements − residual)

A part's wear w(t) is the number of its lives that have been used by the age t. A life of panels is so many
years; a battery's is its years or its cycles, and a generator's its years or its running hours, whichever go
faster. Each time that w passes a whole number the part is bought again, at today's price before any subsidy
and at that year's end. The residual is price × (⌈w(H)⌉ − w(H)). This is the net present cost of
the `microgrids` package, against which the tests hold it.

The design is simulated at a few levels of the battery's capacity and of the panels' output, as on the grid,
and each year's fuel, hours and cycles are interpolated between them. Its value is today's cost less its own,
split into what the generator, then the panels and then the battery add.

The limit on unserved load must hold in a *poor year*: one whose load is at its 90th percentile while its sun
is at its 10th, with the new battery and panels at their oldest. At least nine years in ten are then within
it.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.appraisal.designs import TODAY, Asset, Design
from sizing.appraisal.money.cash_flows import CashFlows, today, yearly
from sizing.appraisal.money.costs import purchase_lines, running_lines
from sizing.appraisal.money.earnings import AGES, between, fade_levels, grown
from sizing.appraisal.money.schema import AnyPart, InvestmentFinance
from sizing.appraisal.offers import USUAL_UPKEEP_PER_HOUR_AND_KW
from sizing.appraisal.targets.schema import OffGridFigures
from sizing.appraisal.valuation import Valuation, Value
from sizing.appraisal.years import Run, first_run
from sizing.core.arrays import Floats
from sizing.simulation.schema import GeneratorUse
from sizing.simulation.summary import rounded

# About 90 hours of a year's mean load. Chosen by judgement.
USUAL_UNSERVED_SHARE = 0.01
# The 90th percentiles of Student's t on 4 degrees of freedom, and of the standard normal
# (`site/year_spread.py`).
_T_AT_90, _Z_AT_90 = 1.5332, 1.2816


class _ByYear(NamedTuple):
    """Each has an entry for every year of `AGES`."""

    fuel_cost: Floats
    generator_hours: Floats
    cycles: Floats
    served_kwh: Floats


class Supply(NamedTuple):
    flows: CashFlows
    """Of the whole supply, and not against today's."""
    life_years: dict[AnyPart, float]
    served_kwh: Floats


def project_years(finance: InvestmentFinance) -> int:
    return finance.project_years or finance.pv_years


def _weights(levels: tuple[float, ...], shares_left: Floats) -> Floats:
    """To interpolate between falling levels: a row for each level, and a column for each year."""
    return np.array([np.interp(-shares_left, np.negative(levels), unit) for unit in np.eye(len(levels))])


def _renewals(price: float, wear_each_year: Floats, years: int) -> dict[str, Floats]:
    wear = np.append(0, (wear_each_year * between(0, years)).cumsum())
    # A life that ends just as the project does is not renewed.
    bought = np.maximum(np.ceil(wear - 1e-9), 1)
    by_year_end = np.minimum(np.floor(wear + 1e-9) + 1, bought[-1])
    return {
        "replacement": yearly(-price * np.diff(by_year_end)),
        "residual": yearly(price * max(bought[-1] - wear[-1], 0) * between(years - 1, years)),
    }


def _first_life_years(wear_each_year: Floats) -> float:
    return float(np.interp(1, np.append(0, wear_each_year.cumsum()), np.arange(AGES.size + 1)))


class OffGridValuation(Valuation):
    @property
    def most_unserved_share(self) -> float:
        given = self.question.max_unserved_share
        return USUAL_UNSERVED_SHARE if given is None else given

    def shortfall(self, design: Design) -> float:
        return self.years[self.poor_year(design)].unserved_share - self.most_unserved_share

    def poor_year(self, design: Design) -> Run:
        (*_, battery_left), (*_, pv_left) = self._levels(design)
        load_factor, pv_factor = self.poor_year_factors
        return first_run(design)._replace(
            battery_share_left=battery_left,
            pv_share_left=pv_left,
            load_factor=load_factor,
            pv_factor=pv_factor,
        )

    @cached_property
    def poor_year_factors(self) -> tuple[float, float]:
        """On the load and the PV. A record that was completed to a year is less certain."""
        spread, completing = self.question.year_spread, self.homes.recorded.completion_spread
        if not (spread.load or spread.pv):
            return 1.0, 1.0
        load, pv = math.hypot(spread.load, completing.load), math.hypot(spread.pv, completing.pv)
        return math.exp(_T_AT_90 * load), math.exp(-_Z_AT_90 * pv)

    def _levels(self, design: Design) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The shares of the new battery's capacity, and of the new panels' output, that are simulated."""
        finance, battery = self.question.finance, design.battery
        battery_years = (battery.years or finance.years) if battery else 1
        return (
            fade_levels(finance.capacity_fade_per_year, min(battery_years, project_years(finance))),
            fade_levels(
                finance.pv_fade_per_year, min(finance.pv_years if design.pv else 1, project_years(finance))
            ),
        )

    def value_under(self, design: Design, finance: InvestmentFinance, life_factor: float = 1.0) -> Value:
        stages: dict[AnyPart, Design] = {
            "generator": replace(design, pv=None, battery=None),
            "pv": replace(design, battery=None),
            "battery": design,
        }
        whole, parts = self.supply(design, finance, life_factor), dict[str, CashFlows]()
        before = self.supply(TODAY, finance).flows.lines
        for part in design.assets:
            after = (whole if stages[part] == design else self.supply(stages[part], finance)).flows.lines
            lines = {name: after.get(name, today(0)) - before.get(name, 0) for name in after | before}
            lines["saving"] = lines.pop("fuel")
            parts[part], before = CashFlows(lines, whole.life_years[part], finance.discount_rate), after
        return Value(parts, finance.discount_rate)

    def supply(self, design: Design, finance: InvestmentFinance, life_factor: float = 1.0) -> Supply:
        years, costs = project_years(finance), self.question.costs
        battery_years = self._battery_years(design, finance, life_factor)
        by_year = self._by_year(design, finance, battery_years)
        growth = grown(finance.price_growth) * between(0, years)
        lines = [{"fuel": yearly(-by_year.fuel_cost * growth), "upkeep": yearly(0 * growth)}]
        worn: list[tuple[Asset, Floats]] = []
        for asset, life_years in ((design.pv, finance.pv_years), (design.battery, battery_years)):
            if asset:
                lines.append(running_lines(asset, years, costs, finance))
                worn.append((asset, np.full(AGES.size, 1 / life_years)))
        offer, generator = self.question.generator, design.generator
        if offer and (generator := generator or self.offers.generator(self.homes.owned_generator_kw)):
            usual = USUAL_UPKEEP_PER_HOUR_AND_KW * generator.power_kw
            per_hour = usual if offer.upkeep_per_hour is None else offer.upkeep_per_hour
            lines.append({"upkeep": yearly(-per_hour * by_year.generator_hours * growth)})
            worn.append((generator, np.maximum(by_year.generator_hours / offer.life_hours, 1 / offer.years)))
        lines += [purchase_lines(asset, costs, finance) for asset in design.assets.values()]
        lines += [_renewals(asset.price, wear, years) for asset, wear in worn]
        names = dict.fromkeys(name for each in lines for name in each)
        summed = {name: np.sum([each[name] for each in lines if name in each], axis=0) for name in names}
        return Supply(
            CashFlows(summed, years, finance.discount_rate),
            {asset.part: min(_first_life_years(wear), years) for asset, wear in worn},
            by_year.served_kwh * between(0, years),
        )

    def _battery_years(self, design: Design, finance: InvestmentFinance, life_factor: float) -> float:
        if (battery := design.battery) is None:
            return math.inf
        cycle_life = min(
            battery.cycle_life or finance.cycle_life, battery.model.cycles(battery.throughput_kwh)
        )
        by_cycles = _first_life_years(
            self._by_year(design, finance, math.inf).cycles / (life_factor * cycle_life)
        )
        return min(life_factor * (battery.years or finance.years), by_cycles)

    def _by_year(self, design: Design, finance: InvestmentFinance, battery_years: float) -> _ByYear:
        """At today's prices, with a new battery after every `battery_years`."""
        (battery_levels, pv_levels), run = self._levels(design), first_run(design)

        def figures(battery_left: float, pv_left: float) -> tuple[float, ...]:
            year = self.years[run._replace(battery_share_left=battery_left, pv_share_left=pv_left)]
            return year.cost, year.generator.hours if year.generator else 0.0, year.cycles, year.served_kwh

        table = [[figures(battery_left, pv_left) for pv_left in pv_levels] for battery_left in battery_levels]
        by_battery = _weights(battery_levels, (1 - finance.capacity_fade_per_year) ** (AGES % battery_years))
        by_pv = _weights(pv_levels, (1 - finance.pv_fade_per_year) ** (AGES % finance.pv_years))
        # Fuel rises ever faster as a battery shrinks, so its square root is nearer to a straight line.
        return _ByYear(*np.einsum("bpf,by,py->fy", np.sqrt(table), by_battery, by_pv) ** 2)

    def figures(self, design: Design) -> OffGridFigures:
        flows, _, served_kwh = self.supply(design, self.question.finance)
        present_kwh = replace(flows, lines={"served": yearly(served_kwh)}).net_present_value
        first, poor = self.years[first_run(design)], self.years[self.poor_year(design)]
        lines = {name: rounded(-flows.present_value(name), 2) for name in flows.lines}
        return OffGridFigures(
            lifetime_cost=rounded(-flows.net_present_value, 2),
            lifetime_cost_lines={name: amount for name, amount in lines.items() if amount},
            cost_per_kwh=rounded(-flows.net_present_value / present_kwh, 4) if present_kwh > 1e-6 else None,
            unserved_share=rounded(first.unserved_share, 6),
            unserved_share_high=rounded(poor.unserved_share, 6),
            generator=_rounded_use(first.generator),
            generator_high=_rounded_use(poor.generator),
        )


def _rounded_use(use: GeneratorUse | None) -> GeneratorUse | None:
    return use and GeneratorUse(**{name: rounded(figure, 1) for name, figure in use})
