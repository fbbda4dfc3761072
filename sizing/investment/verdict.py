"""Choose the option to recommend, word the recommendation, and warn of what it rests on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sizing.core.schema import Notice
from sizing.economics.verdict import NOTABLE_SIZE_CHANGE, OTHER_VIEWS, default_finance_warnings
from sizing.economics.wording import close_call, going_by, grounds, listed, money, size
from sizing.investment.choices import Choice
from sizing.investment.schema import InvestmentOption, InvestmentPart
from sizing.investment.valuation import Valuation

_VIEWS_WITHOUT_RUNS = ("years", "discount_rate", "price_growth", "cycle_life")


@dataclass(frozen=True)
class Verdict:
    valuation: Valuation
    choices: list[Choice]
    options: list[InvestmentOption]

    def _best_of(self, values: list[float], tariff_index: int | None = None) -> int:
        allowed = [
            at
            for at, option in enumerate(self.options)
            if option.within_limits and tariff_index in (None, option.tariff_index)
        ]
        return max(allowed, key=values.__getitem__)

    @cached_property
    def best_index(self) -> int:
        return self._best_of([option.net_present_value for option in self.options])

    @property
    def best(self) -> InvestmentOption:
        return self.options[self.best_index]

    @property
    def best_by_tariff(self) -> list[InvestmentOption]:
        values = [option.net_present_value for option in self.options]
        return [self.options[self._best_of(values, at)] for at in range(len(self.valuation.request.tariffs))]

    @cached_property
    def nearest_index(self) -> int | None:
        best = self.best
        if best.battery:
            return None
        beside_best = [
            (at, option)
            for at, option in enumerate(self.options)
            if option.within_limits and option.tariff_index == best.tariff_index
        ]
        batteries = {
            at: each.battery
            for at, each in beside_best
            if each.is_quote or each.added_pv_kw == best.added_pv_kw
        }
        panels = {at: each.pv for at, each in beside_best if not (best.pv or each.battery)}
        for parts in (batteries, panels):
            if shares := {at: share for at, part in parts.items() if (share := _share_of_price_earned(part))}:
                return max(shares, key=shares.__getitem__)
        return None

    @property
    def nearest_to_paying(self) -> InvestmentOption | None:
        return None if self.nearest_index is None else self.options[self.nearest_index]

    def sentence(self, assumes_tariff: bool) -> str:
        request, best, today = self.valuation.request, self.best, self.options[0]
        if self.best_index:
            text = (
                f"the best choice is {_called(best)}: it {_costs(best)}takes the yearly bill from "
                f"{money(today.yearly_cost)} to {money(best.yearly_cost)}{_payback(best)}."
            )
            text += close_call(best.chance_of_paying)
        else:
            text = "nothing pays more than carrying on as today."
        if nearest := self.nearest_to_paying:
            part = nearest.battery or nearest.pv
            assert part
            what = f"a battery of {size(nearest.capacity_kwh)} kWh" if nearest.battery else _called(nearest)
            text += (
                f" The nearest{' addition' * bool(self.best_index)}, {what}, would pay at an installed price "
                f"under {money(part.break_even_price or 0)} rather than {money(part.price)}."
            )
        assumes_prices = assumes_tariff or bool(self._assumed_costs)
        return going_by(
            grounds(request.site, self.valuation.homes.home(0), assumes_prices, request.dispatch), text
        )

    @cached_property
    def _assumed_costs(self) -> list[str]:
        given, choices = self.valuation.request.costs, self.valuation.choices
        return [
            f"{name} {value:g}"
            for name, value in choices.costs
            if value
            and getattr(given, name) is None
            and (choices.pv if "pv_" in name else choices.battery).sizes
        ]

    def warnings(self) -> Iterator[Notice]:
        if self._assumed_costs:
            message = (
                f"The verdict rests on default prices: {listed(self._assumed_costs)}, in a currency like "
                "the dollar or euro. Give your own in `costs` or `quotes`."
            )
            yield Notice(code="default_costs", message=message)
        yield from default_finance_warnings(list(self._changes_under_other_views()))
        yield from self._quote_warnings()
        yield from self._size_warnings()
        if self.best.plan:
            message = (
                f"The change of plan is counted for {self.valuation.horizon_years} years, but plans seldom "
                "keep their prices so long. Its part of the value is in `plan`."
            )
            yield Notice(code="plan_assumed_to_last", message=message)

    def _changes_under_other_views(self) -> Iterator[str]:
        finance, best = self.valuation.request.finance, self.best
        for name in _VIEWS_WITHOUT_RUNS:
            for value in () if name in finance.model_fields_set else OTHER_VIEWS[name]:
                values = [self.valuation.value(each).under(name, value) for each in self.choices]
                index = self._best_of([round(each.net_present_value, 2) for each in values])
                if _differ(other := self.options[index], best):
                    outcome = f"the best is {_called(other)}" if index else "nothing pays"
                    yield f"with {name} {value:g} rather than {getattr(finance, name):g}, {outcome}"

    def _quote_warnings(self) -> Iterator[Notice]:
        quotes = self.valuation.request.quotes or []
        for choice, option in zip(self.choices, self.options, strict=True):
            if choice.quote_index is None or option.tariff_index != self.best.tariff_index:
                continue
            if not option.within_limits:
                message = f"Quote {choice.quote_index + 1} is over the budget or the roof limit."
                yield Notice(code="quote_beyond_limits", message=message)
            if option.pv and option.battery and option.battery.net_present_value < 0:
                is_split = quotes[choice.quote_index].battery_price is not None
                message = (
                    f"In {_called(option)} the battery loses {money(-option.battery.net_present_value)} over "
                    f"its life, {'at' if is_split else 'if its share of the price is'} "
                    f"{money(option.battery.price)}. Ask for a price for the panels alone."
                )
                yield Notice(code="battery_loses_money", message=message)

    def _size_warnings(self) -> Iterator[Notice]:
        best, choices = self.best, self.valuation.choices
        if best.is_quote:
            return
        if len(choices.battery.sizes) > 1 and best.capacity_kwh >= choices.battery.sizes[-1]:
            message = "The best size is the largest tried. Add larger ones to capacities_kwh."
            yield Notice(code="best_is_largest", message=message)
        is_roof = math.isfinite(choices.room_kw) and not choices.pv.is_listed
        if len(choices.pv.sizes) > 1 and best.added_pv_kw >= choices.pv.sizes[-1] and not is_roof:
            message = (
                "The best PV is the largest tried: at these prices more panels still pay. Give max_pv_kw, "
                "the most that fits, and check that so much export is allowed and paid for."
            )
            yield Notice(code="best_pv_is_largest", message=message)


def _share_of_price_earned(part: InvestmentPart | None) -> float:
    """Zero for a part that pays, or that would not even if it were free."""
    return (
        (part.break_even_price or 0) / part.price
        if part and part.price and part.net_present_value <= 0
        else 0.0
    )


def _differ(one: InvestmentOption, other: InvestmentOption) -> bool:
    sizes = ((one.added_pv_kw, other.added_pv_kw), (one.capacity_kwh, other.capacity_kwh))
    is_other_quote = (one.is_quote or other.is_quote) and one is not other
    return is_other_quote or any(abs(a - b) > NOTABLE_SIZE_CHANGE * b for a, b in sizes)


def _called(option: InvestmentOption) -> str:
    bought = [
        f"{size(option.added_pv_kw)} kWp of panels" * bool(option.pv),
        f"a battery of {size(option.capacity_kwh)} kWh" * bool(option.battery),
    ]
    text = " with ".join(filter(None, bought))
    if option.name:
        text = f"the quote “{option.name}” ({text})"
    if option.plan:
        # Counted from 1, as people count; `tariff_index` counts from 0.
        plan = f"plan {option.tariff_index + 1}"
        return f"{text}, on {plan}" if text else f"a change to {plan}"
    return text


def _costs(option: InvestmentOption) -> str:
    return f"costs {money(option.capital_cost)}, " if option.capital_cost else ""


def _payback(option: InvestmentOption) -> str:
    if not option.capital_cost:
        return ""
    if option.payback_years is None:
        return f" and has a net present value of {money(option.net_present_value)}"
    return f" and pays for itself in {option.payback_years:.1f} years"
