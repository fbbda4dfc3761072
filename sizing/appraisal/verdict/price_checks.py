"""Warnings that a price, or the rule for export, may not be the one that the verdict needs."""

from collections.abc import Iterator

from sizing.appraisal.designs import TODAY, Design
from sizing.appraisal.periods import main_period
from sizing.appraisal.valuation import Valuation
from sizing.appraisal.verdict.wording import called
from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.simulation.netting import Costs, costs_both_ways, with_netted_saving
from sizing.tariffs.plausibility.levels import dearest_kwh

# A real battery costs some hundreds to some thousands of times what the kWh that it holds does.
_LEAST_PRICE_RATIO, _MOST_PRICE_RATIO = 150, 15_000


def battery_price_warnings(valuation: Valuation) -> Iterator[Notice]:
    """At most one for a price that is too low, and one for a price that is too high."""
    question = valuation.question
    prices = _battery_prices(valuation) if question.grid.connected else {}
    found: dict[bool, Notice] = {}
    for index, (terms, *_) in enumerate(valuation.homes.summaries):
        level = terms.import_level
        for field, per_kwh in prices.items() if level.usual > 0 else ():
            is_cheap = per_kwh < _LEAST_PRICE_RATIO * level.usual
            if is_cheap or per_kwh > _MOST_PRICE_RATIO * dearest_kwh(terms.in_force.terms, level):
                warning = caution(
                    "unusual_prices",
                    "Check your prices: a battery at {per_kwh:money} a kWh beside electricity at "
                    "{usual_per_kwh:.4g} is unusual. Both must be for one kWh and in one unit: 30 cents is "
                    "0.30.",
                    fields=[f"{question.tariff_field(index)}.import_per_kwh", field],
                    per_kwh=per_kwh,
                    usual_per_kwh=level.usual,
                )
                found.setdefault(is_cheap, warning)
    yield from found.values()


def _battery_prices(valuation: Valuation) -> dict[str, float]:
    """For each usable kWh, by the field that gives it."""
    question, offers = valuation.question, valuation.offers
    prices = {
        f"{question.quotes_field}.{index}.price": quote.price / quote.capacity_kwh
        for index, quote in enumerate(offers.quotes)
        if quote.capacity_kwh and not quote.added_pv_kw
    }
    if question.capacities_kwh or (question.capacities_kwh is None and not offers.quotes):
        prices |= {f"costs.{name}": getattr(offers.costs, name) for name in ("per_kwh", "per_nameplate_kwh")}
    return {field: price for field, price in prices.items() if price}


def with_design_netted(warnings: list[Notice], design: Design, valuation: Valuation) -> list[Notice]:
    """Where the rule for export is unknown, say what net metering would make of this design's saving."""

    def savings() -> list[Costs]:
        period, years = main_period(design, valuation), valuation.years
        runs = [period.chosen, period.today]
        terms = [valuation.homes.terms(run.tariff_index)[run.terms_index] for run in runs]
        if design == TODAY or not any(each.export_rule_is_unknown for each in terms):
            return []
        if design.battery and (design.pv or design.tariff_index):
            runs.append(period.chosen._replace(new_battery=None))
        chosen, *others = (
            costs_both_ways(years.flows(run), valuation.question.strategy, True, years.on_run) for run in runs
        )
        return [each.less(chosen) for each in others]

    return with_netted_saving(warnings, savings, called(design, valuation.offers), "a year")
