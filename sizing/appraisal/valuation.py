"""What a design is worth against carrying on as today, in three parts that add up.

    plan     today's bill − the bill on the new tariff, with only what is owned
    pv       that bill − the bill with the new panels
    battery  that bill − the bill with the new battery too

Each asset is appraised over its own life. A battery's ends no later than that of new panels.

A new plan is left for today's when an asset's life ends or either plan's terms change, if that is worth
more than staying. Its own gain is counted for `finance.plan_years`, the same in every design. After that it
is kept only where the assets earn more on it, and only its own loss is counted. So no asset is credited with
more years of a plan's gain, and a design's value never depends on what else was asked about.
"""

import copy
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sizing.appraisal.designs import Asset, Design
from sizing.appraisal.homes import Homes
from sizing.appraisal.money.cash_flows import CashFlows, added_up, yearly
from sizing.appraisal.money.costs import present_cost, price_at, purchase_lines, running_lines
from sizing.appraisal.money.earnings import Earnings, earnings_table, fade_levels
from sizing.appraisal.money.schema import LONGEST_LIFE_YEARS, AnyPart, InvestmentFinance
from sizing.appraisal.offers import Offers
from sizing.appraisal.schema import Question
from sizing.appraisal.years import Run, Years, first_run
from sizing.core.arrays import Floats
from sizing.core.context import Progress

CENT = 0.005
"""Sums that differ by less are the same."""


@dataclass(frozen=True)
class Value:
    parts: dict[str, CashFlows]
    """Of `plan`, `generator`, `pv` and `battery`, those that the design has."""
    discount_rate: float
    leaves_plan_years: float | None = None
    """The age at which the new plan stops paying, if it does."""

    @functools.cached_property
    def net_present_value(self) -> float:
        return sum(part.net_present_value for part in self.parts.values())

    @functools.cached_property
    def whole(self) -> CashFlows:
        return added_up(self.parts.values(), self.discount_rate)


class _Ageing(NamedTuple):
    calendar_years: int
    fade_per_year: float
    """Of whichever fades faster, the asset or the new panels that feed it."""


def ageing(design: Design, part: AnyPart, finance: InvestmentFinance) -> _Ageing:
    if part == "pv" or design.battery is None:
        return _Ageing(finance.pv_years, finance.pv_fade_per_year)
    years, fade = design.battery.years or finance.years, finance.capacity_fade_per_year
    if design.pv is None:
        return _Ageing(years, fade)
    return _Ageing(min(years, finance.pv_years), max(fade, finance.pv_fade_per_year))


class Valuation:
    def __init__(self, question: Question, homes: Homes, on_run: Progress = lambda _: None) -> None:
        self.question, self.homes = question, homes
        self.offers, self.years = Offers(question), Years(homes, question, on_run)
        self._values: dict[Design, Value] = {}
        self._earnings: dict[tuple[Run, _Ageing | None], Earnings] = {}

    def with_costs(self, changes: Mapping[str, float | None]) -> Self:
        """The same valuation at other prices. It shares the years that have been run."""
        other, costs = copy.copy(self), self.question.costs.model_copy(update=changes)
        other.question = self.question.model_copy(update={"costs": costs})
        other.offers, other._values = Offers(other.question), {}
        return other

    def value(self, design: Design) -> Value:
        if design not in self._values:
            self._values[design] = self.value_under(design, self.question.finance)
        return self._values[design]

    @property
    def valued(self) -> list[Design]:
        return sorted(self._values, key=Design.place_in_list)

    def worth(self, design: Design) -> float:
        """The net present value, as reported."""
        return round(self.value(design).net_present_value, 2)

    def shortfall(self, design: Design) -> float:
        """The share of power cuts by which it would miss the target even if it were kept full."""
        outage = self.question.outage
        return outage.share_of_outages - self.years.share_if_full(first_run(design)) if outage.hours else 0.0

    def present_cost(self, asset: Asset) -> float:
        return present_cost(asset, self.question.costs, self.question.finance)

    def price_at(self, wanted_cost: float, asset: Asset) -> float:
        return price_at(wanted_cost, asset, self.question.costs, self.question.finance)

    def value_under(self, design: Design, finance: InvestmentFinance, life_factor: float = 1.0) -> Value:
        """With another `finance` than the request's, the years are still those simulated for that.

        `life_factor` stretches the battery's years, cycles and throughput alike.
        """
        lives = {part: self._life_years(design, part, finance, life_factor) for part in design.assets}
        if not design.tariff_index:
            return Value(self._assets(design, finance, lives, math.inf), finance.discount_rate)
        counted_years = finance.plan_years or finance.years
        end = max([counted_years, *lives.values()])

        def leaving_at(age: float, counted_years: float) -> Value:
            plan = self._plan(design.tariff_index, finance, age, counted_years)
            return Value({"plan": plan} | self._assets(design, finance, lives, age), finance.discount_rate)

        def best_age(ages: list[float], counted_years: float) -> float:
            """The best age at which to leave the plan. Of ages that are worth the same, it is the latest."""
            ages = sorted({age for age in ages if 0 < age <= end}, reverse=True)
            return max(ages, key=lambda age: round(leaving_at(age, counted_years).net_present_value, 2))

        changes = [terms.from_year for at in (0, design.tariff_index) for terms in self.homes.terms(at)]
        stops_paying = best_age([end, *lives.values(), *changes], end)
        age = best_age([stops_paying, min(stops_paying, counted_years)], counted_years)
        leaves = stops_paying if stops_paying < end else None
        return Value(leaving_at(age, counted_years).parts, finance.discount_rate, leaves)

    def _life_years(self, design: Design, part: AnyPart, finance: InvestmentFinance, factor: float) -> float:
        battery, (years, fade) = design.battery, ageing(design, part, finance)
        if part == "pv" or battery is None:
            return years
        calendar_years = min(
            factor * (battery.years or finance.years), finance.pv_years if design.pv else LONGEST_LIFE_YEARS
        )
        cycles = min(battery.cycle_life or finance.cycle_life, battery.model.cycles(battery.throughput_kwh))
        return self._earned(design, part).life_years(fade, calendar_years, factor * cycles)

    def _assets(
        self, design: Design, finance: InvestmentFinance, lives: dict[AnyPart, float], leaves_at: float
    ) -> dict[str, CashFlows]:
        costs, flows = self.question.costs, dict[str, CashFlows]()
        for part, asset in design.assets.items():
            life, fade = lives[part], ageing(design, part, finance).fade_per_year
            saving = self._earned(design, part).savings(finance, fade, 0, min(life, leaves_at))
            if leaves_at < life:
                saving = saving + self._earned(design.on(0), part).savings(finance, fade, leaves_at, life)
            lines = purchase_lines(asset, costs, finance) | {"saving": yearly(saving)}
            lines |= running_lines(asset, life, costs, finance)
            flows[part] = CashFlows(lines, life, finance.discount_rate)
        return flows

    def _plan(
        self, tariff_index: int, finance: InvestmentFinance, end: float, counted_years: float
    ) -> CashFlows:
        def gain(start: float, end: float) -> Floats:
            before, after = (self._bills(at).savings(finance, 0, start, end) for at in (0, tariff_index))
            return before - after

        saving = gain(0, min(end, counted_years))
        if end > counted_years:
            saving += np.minimum(gain(counted_years, end), 0)
        return CashFlows({"saving": yearly(saving)}, end, finance.discount_rate)

    def _bills(self, tariff_index: int) -> Earnings:
        """The yearly bills with only what is owned, in the form of earnings."""
        key = Run(tariff_index), None
        if key not in self._earnings:
            self._earnings[key] = self._simulate(tariff_index, (1.0,), [(key[0], None)])
        return self._earnings[key]

    def _earned(self, design: Design, part: AnyPart) -> Earnings:
        finance, run = self.question.finance, first_run(design)
        key = run._replace(new_battery=None) if part == "pv" else run, ageing(design, part, finance)
        if key not in self._earnings:
            (run, (years, fade)), pairs = key, list[tuple[Run, Run | None]]()
            for level in (levels := fade_levels(fade, years)):
                if part == "pv":
                    pairs.append((Run(run.tariff_index), run._replace(pv_share_left=level)))
                    continue
                age = math.log(level) / (math.log1p(-fade) or 1)
                aged = run._replace(pv_share_left=(1 - finance.pv_fade_per_year * bool(design.pv)) ** age)
                battery_left = (1 - finance.capacity_fade_per_year) ** age
                pairs.append(
                    (aged._replace(new_battery=None), aged._replace(battery_share_left=battery_left))
                )
            self._earnings[key] = self._simulate(run.tariff_index, levels, pairs)
        return self._earnings[key]

    def _simulate(
        self, tariff_index: int, levels: tuple[float, ...], pairs: list[tuple[Run, Run | None]]
    ) -> Earnings:
        """`pairs` are the runs before and after the purchase, at each level."""
        terms = self.homes.terms(tariff_index)
        years = [
            [
                (
                    self.years[before._replace(terms_index=at)],
                    after and self.years[after._replace(terms_index=at)],
                )
                for before, after in pairs
            ]
            for at in range(len(terms))
        ]
        return Earnings(levels, tuple(each.from_year for each in terms), earnings_table(years))
