"""Choose the battery to recommend, and word the recommendation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.schema import Notice
from sizing.economics.comparison import Comparison
from sizing.economics.offers import costs_with_defaults
from sizing.economics.schema import BatteryOption
from sizing.economics.wording import close_call, going_by, grounds, listed, money, size
from sizing.simulation.flows import without_battery
from sizing.simulation.warnings import assumed_tariff

OTHER_VIEWS = {
    "years": (10, 20),
    "discount_rate": (0.02, 0.08),
    "price_growth": (0.0, 0.04),
    "capacity_fade_per_year": (0.01, 0.03),
    "cycle_life": (4000, 10000),
}
NOTABLE_SIZE_CHANGE = 0.25
_HIGH_C_RATE = 0.75


def default_finance_warnings(changes: list[str]) -> Iterator[Notice]:
    if changes:
        message = f"The verdict rests on defaults in `finance`: {'; '.join(changes)}. Give your own."
        yield Notice(code="default_finance", message=message)


@dataclass(frozen=True)
class Verdict:
    comparison: Comparison
    options: list[BatteryOption]

    @property
    def best_index(self) -> int:
        return int(np.argmax([option.net_present_value for option in self.options]))

    @property
    def best(self) -> BatteryOption:
        return self.options[self.best_index]

    @property
    def nearest_to_paying(self) -> BatteryOption | None:
        hopeful = [option for option in self.options if option.break_even_price and option.price]
        if self.best_index or not hopeful:
            return None
        return max(hopeful, key=lambda option: (option.break_even_price or 0) / option.price)

    def sentence(self) -> str:
        best, nearest = self.best, self.nearest_to_paying
        if self.best_index:
            text = (
                f"{_called(best)} pays best: it costs {money(best.capital_cost)}, saves "
                f"{money(best.yearly_saving)} in the first year and {_return(best)}"
            )
        elif nearest:
            text = (
                f"no battery pays: the nearest, {_called(nearest)}, would at an installed price under "
                f"{money(nearest.break_even_price or 0)} rather than {money(nearest.price)}"
            )
        else:
            text = "no battery pays: none would earn anything, even if it were free"
        text += "." + close_call((nearest or best).chance_of_paying)
        request, home = self.comparison.request, self.comparison.home
        assumes_prices = bool(self._assumed_costs or assumed_tariff(without_battery(home)))
        return going_by(grounds(request.site, home, assumes_prices, request.dispatch), text)

    @property
    def _assumed_costs(self) -> list[str]:
        given = self.comparison.request.costs
        if all(offer.is_product for offer in self.comparison.offers):
            return []
        filled = costs_with_defaults(given)
        return [f"{name} {value:g}" for name, value in filled if value and getattr(given, name) is None]

    def warnings(self) -> Iterator[Notice]:
        if self._assumed_costs:
            message = (
                f"The verdict rests on default battery prices: {listed(self._assumed_costs)}, in a currency "
                "like the dollar or euro. Give a quote in `costs` or `products`."
            )
            yield Notice(code="default_costs", message=message)
        yield from default_finance_warnings(list(self._changes_under_other_views()))
        yield from self._size_warnings()

    def _changes_under_other_views(self) -> Iterator[str]:
        appraisal, best_kwh = self.comparison.appraisal, self.best.capacity_kwh
        for name, values in OTHER_VIEWS.items():
            for value in () if name in appraisal.finance.model_fields_set else values:
                other = replace(appraisal, finance=appraisal.finance.model_copy(update={name: value}))
                index = int(np.append(0, other.flows.net_present_values.round(2)).argmax())
                choice = self.options[index]
                is_other_product = (
                    index and index != self.best_index and self.comparison.offers[index - 1].is_product
                )
                if is_other_product or abs(choice.capacity_kwh - best_kwh) > NOTABLE_SIZE_CHANGE * best_kwh:
                    outcome = f"{_called(choice)} pays best" if index else "no battery pays"
                    yield f"with {name} {value:g} rather than {getattr(appraisal.finance, name):g}, {outcome}"

    def _size_warnings(self) -> Iterator[Notice]:
        comparison, row = self.comparison, self.best_index - 1
        sizes = [offer for offer in comparison.offers if not offer.is_product]
        if len(sizes) > 1 and row == len(sizes) - 1:
            message = "The best size is the largest tried. Add larger ones to capacities_kwh."
            yield Notice(code="best_is_largest", message=message)
        peak_kw = comparison.first_years[row].largest_flow_kwh / comparison.home.record.grid.interval_hours
        if row >= 0 and self.best.power_kw is None and peak_kw > _HIGH_C_RATE * self.best.capacity_kwh:
            message = (
                f"With no power limit the best size runs at up to {peak_kw:,.1f} kW, more than most "
                "batteries of that size can. Give battery.power_kw or battery.c_rate."
            )
            yield Notice(code="unlimited_power", message=message)


def _called(option: BatteryOption) -> str:
    kwh = f"{size(option.capacity_kwh)} kWh"
    return f"the quote “{option.name}” ({kwh} usable)" if option.name else f"a battery of {kwh}"


def _return(option: BatteryOption) -> str:
    if option.payback_years is None:
        return f"has a net present value of {money(option.net_present_value)}"
    return f"pays for itself in {option.payback_years:.1f} years" if option.payback_years else "pays at once"
