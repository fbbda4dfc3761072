"""The sentences about the cheapest supply for a site with no grid."""

import math
from collections.abc import Iterator

from sizing.appraisal.designs import TODAY, Design
from sizing.appraisal.results import InvestmentOption
from sizing.appraisal.targets.off_grid import OffGridValuation, project_years
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.targets import target_clause
from sizing.appraisal.verdict.wording import about, span
from sizing.core.messages import listed, money, sentence
from sizing.core.schema import Sentence

_PARTS_IN_WORDS = {"generator": "the generator", "pv": "the panels", "battery": "the battery"}


def of_supply(choice: Choice, best: InvestmentOption, within: str) -> Iterator[Sentence]:
    """The headline for a site with no grid, and what follows it."""
    figures, valuation, years = best.off_grid, choice.valuation, project_years(choice.question.finance)
    assert figures
    assert isinstance(valuation, OffGridValuation)
    params = (
        about(choice.best, valuation.offers)
        | target_clause(choice)
        | {
            "within": within,
            "years": years,
            "lifetime_cost": figures.lifetime_cost,
            "cost_per_kwh": figures.cost_per_kwh,
            "each": f", or {_price(figures.cost_per_kwh)} a kWh" if figures.cost_per_kwh else "",
        }
    )
    if choice.best == TODAY:
        yield sentence(
            "supply_as_today",
            "carrying on as today is the cheapest supply{within} that {meets}: it costs "
            "{lifetime_cost:money} over {years:count year}{each}.",
            **params,
        )
    else:
        yield sentence(
            "cheapest_supply",
            "{choice}{beside} is the cheapest supply{within} that {meets}: it costs {capital_cost:money} to "
            "buy, and {lifetime_cost:money} in all over {years:count year}{each}.",
            **params,
            beside=", beside what you have," * _owns_something(choice),
        )
    if choice.best != TODAY and choice.limits.meets_target(TODAY):
        yield sentence(
            "cheaper_than_today",
            "That is {net_present_value:money} less than carrying on as today{payback}.",
            net_present_value=best.net_present_value,
            payback_years=best.payback_years,
            payback=f", and it pays for itself in {span(best.payback_years)}" if best.payback_years else "",
        )
    when = poor_year_in_words(valuation, choice.best)
    shares = {name: getattr(figures, name) for name in ("unserved_share", "unserved_share_high")}
    if not any(shares.values()):
        yield sentence("all_load_served", "It serves the whole load, even {when}.", **shares, when=when)
    else:
        yield sentence(
            "load_unserved",
            "It leaves {first} of the load unserved at first, and {later} {when}.",
            **shares,
            first=unserved_in_words(figures.unserved_share),
            later=unserved_in_words(figures.unserved_share_high),
            when=when,
        )
    if (use := figures.generator) and figures.generator_high:
        most_hours = figures.generator_high.hours
        yield sentence(
            "generator_use",
            "In the first year the generator runs for {hours:,.0f} hours, starts {times} and burns fuel "
            "worth {fuel_cost:money}.{more}",
            times="once" if round(use.starts) == 1 else f"{use.starts:,.0f} times",
            more=f" It runs for {most_hours:,.0f} hours {when}." * (most_hours > use.hours + 1),
            hours_high=most_hours,
            kwh=use.kwh,
            hours=use.hours,
            starts=use.starts,
            fuel=use.fuel,
            fuel_cost=best.yearly_cost,
        )
    lives = valuation.supply(choice.best, choice.question.finance).life_years
    if renewed := {part: life for part, life in lives.items() if life < years - 1e-6}:
        yield sentence(
            "bought_again",
            "The cost includes replacing {parts}, at today's prices.",
            parts=listed(
                f"{_PARTS_IN_WORDS[part]} {'about every' if 2 * life < years else 'after'} {span(life)}"
                for part, life in renewed.items()
            ),
            life_years=renewed,
        )


def unserved_in_words(share: float) -> str:
    """Rounded up to two figures, so that it never flatters."""
    if share < 1e-6:
        return "none"
    unit = 10.0 ** (math.floor(math.log10(100 * share)) - 1)
    return f"{math.ceil(100 * share / unit - 1e-6) * unit:.3g}%" if share >= 1e-4 else "under 0.01%"


def poor_year_in_words(valuation: OffGridValuation, design: Design) -> str:
    year = "the recorded year" if valuation.poor_year_factors == (1, 1) else "a poor year"
    return f"in {year}{' when it is oldest' * bool(design.pv or design.battery)}"


def _price(per_kwh: float) -> str:
    return f"{per_kwh:.3f}" if per_kwh < 1 else money(per_kwh)


def _owns_something(choice: Choice) -> bool:
    homes = choice.valuation.homes
    return bool(
        homes.owned_generator_kw or homes.existing_battery.capacity_kwh or homes.home(0).steps.pv_kwh.any()
    )
