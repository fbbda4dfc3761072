"""The sentences and warnings of an appraisal with a target: for power cuts, or for a site with no grid.

A remedy is named only if running the search again with it meets the target.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from sizing.appraisal.designs import TODAY, Design, Limits
from sizing.appraisal.offers import USUAL_C_RATE, USUAL_UPKEEP_PER_HOUR_AND_KW
from sizing.appraisal.results import InvestmentOption
from sizing.appraisal.schema import Question
from sizing.appraisal.search.shortlist import Shortlist
from sizing.appraisal.search.sizes import inverter_use_kwh
from sizing.appraisal.targets.off_grid import OffGridValuation, project_years
from sizing.appraisal.valuation import CENT
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.wording import about, called, quotes_called, span
from sizing.core.errors import InputError
from sizing.core.messages import caution, listed, money, note, sentence
from sizing.core.schema import Notice, Sentence
from sizing.simulation.outages.target import about_target, hidden_peaks, of_worst_month, share_in_words

# Of the load. Chosen by judgement.
_NOTABLE_INVERTER_SHARE = 0.2
_PARTS_IN_WORDS = {"generator": "the generator", "pv": "the panels", "battery": "the battery"}


def _unserved(share: float) -> str:
    """Rounded up to two figures, so that it never flatters."""
    if share < 1e-6:
        return "none"
    unit = 10.0 ** (math.floor(math.log10(100 * share)) - 1)
    return f"{math.ceil(100 * share / unit - 1e-6) * unit:.3g}%" if share >= 1e-4 else "under 0.01%"


def _price(per_kwh: float) -> str:
    return f"{per_kwh:.3f}" if per_kwh < 1 else money(per_kwh)


def target_clause(choice: Choice) -> dict[str, Any]:
    """The params of a sentence in which something "{meets}"."""
    outage, valuation = choice.question.outage, choice.valuation
    if isinstance(valuation, OffGridValuation):
        share = valuation.most_unserved_share
        meets = f"leaves at most {100 * share:g}% of the load unserved" if share else "serves the whole load"
        return {"meets": meets, "max_unserved_share": share}
    target = about_target(outage, outage.hours or 0)
    at_age = f" when it is {span(outage.age_years)} old" * bool(outage.age_years)
    return target | {"meets": f"keeps {target['target']}{at_age}"}


def of_reserve(choice: Choice, best: InvestmentOption) -> Iterator[Sentence]:
    """What to set for power cuts, what that costs, and where it falls short."""
    outage, reserve = choice.question.outage, best.outage_reserve
    if not (reserve and reserve.meets_target):
        return
    has_both = best.capacity_kwh and choice.valuation.offers.adds_to_a_battery
    params = (
        dict(reserve)
        | target_clause(choice)
        | {
            "share_of_outages": reserve.share_of_outages,
            "battery": "each battery"
            if has_both
            else "the battery"
            if best.capacity_kwh
            else "the battery that you have",
            # The headline has named the cuts, unless nothing is bought.
            "result": f"it {target_clause(choice)['meets']}"
            if choice.best == TODAY
            else f"it lasts {share_in_words(reserve.share_of_outages)} of those cuts",
        }
    )
    if not reserve.reserve_soc:
        yield sentence("no_reserve_needed", "With no reserve in {battery}, {result}.", **params)
    else:
        yield sentence(
            "outage_reserve",
            "Keep {percent:g}% of {battery} in reserve, and {result}. That reserve {cost}.",
            **params,
            percent=round(100 * reserve.reserve_soc, 1),
            cost=f"costs {money(reserve.cost_per_year)} a year, which the bills here include"
            if reserve.cost_per_year > CENT
            else "adds nothing to the bill",
        )
    yield from of_worst_month(outage, reserve.worst_month)
    if (
        best.battery
        and (share := reserve.share_at_end_of_life) is not None
        and share < outage.share_of_outages
    ):
        yield sentence(
            "aged_below_target",
            "By the end of its life, after {life}, ageing takes its share of all those cuts down to {share}.",
            life=span(best.battery.lifetime_years),
            share=share_in_words(share),
            share_of_outages=share,
        )
    # Where today's battery is given a reserve, today's bill is not that of the other appraisal.
    if not choice.limits.meets_target(TODAY):
        yield from _cost_of_target(choice)


def _searched_again(choice: Choice, limits: Limits, **changes: Any) -> Shortlist:
    """With these changes to the request."""
    valuation = choice.valuation
    if changes:
        question = choice.question.model_copy(update=changes)
        valuation = type(valuation)(question, valuation.homes, valuation.years.on_run)
    return Shortlist(valuation, limits._replace(shortfall=valuation.shortfall))


def _cost_of_target(choice: Choice) -> Iterator[Sentence]:
    free = _searched_again(
        choice, choice.limits, outage=choice.question.outage.model_copy(update={"hours": None})
    )
    best = free.best_of(free.found)
    if (cost := free.valuation.worth(best) - choice.valuation.worth(choice.best)) > CENT:
        yield sentence(
            "cost_of_target",
            "In all, the target costs {cost:money} over the purchase's life: without it, {otherwise}.",
            **about(best, choice.valuation.offers),
            cost=cost,
            otherwise="nothing would pay"
            if best == TODAY
            else "the same choice would pay best, and need not keep that reserve"
            if best == choice.best
            else f"{called(best, choice.valuation.offers)} would pay best",
        )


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
    when = _poor_year(valuation, choice.best)
    shares = {name: getattr(figures, name) for name in ("unserved_share", "unserved_share_high")}
    if not any(shares.values()):
        yield sentence("all_load_served", "It serves the whole load, even {when}.", **shares, when=when)
    else:
        yield sentence(
            "load_unserved",
            "It leaves {first} of the load unserved at first, and {later} {when}.",
            **shares,
            first=_unserved(figures.unserved_share),
            later=_unserved(figures.unserved_share_high),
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


def _owns_something(choice: Choice) -> bool:
    homes = choice.valuation.homes
    return bool(
        homes.owned_generator_kw or homes.existing_battery.capacity_kwh or homes.home(0).steps.pv_kwh.any()
    )


def _poor_year(valuation: OffGridValuation, design: Design) -> str:
    year = "the recorded year" if valuation.poor_year_factors == (1, 1) else "a poor year"
    return f"in {year}{' when it is oldest' * bool(design.pv or design.battery)}"


def out_of_reach(choice: Choice, closest: InvestmentOption, within: str) -> Iterator[Sentence]:
    """The headline where nothing meets the target, and what it would take."""
    design, valuation, outcome = choice.shortlist.closest or TODAY, choice.valuation, ""
    if closest.off_grid and isinstance(valuation, OffGridValuation):
        share = _unserved(closest.off_grid.unserved_share_high)
        outcome = f"leaves {share} unserved {_poor_year(valuation, design)}"
    elif closest.outage_reserve:
        share = share_in_words(closest.outage_reserve.share_if_kept_full)
        outcome = f"lasts {share} of them if it is kept full"
    yield sentence(
        "target_out_of_reach",
        "nothing that was tried{within} {meets}.{nearest}",
        **about(design, valuation.offers) | target_clause(choice),
        within=within,
        nearest=f" The nearest, {called(design, valuation.offers)}, {outcome}." * bool(design.assets),
    )
    yield from _remedy(choice)


def _any_size(question: Question) -> dict[str, Any]:
    """The changes that let every size be searched, but for panels where the request rules them out."""
    battery = question.battery.model_copy(
        update={"power_kw": None, "c_rate": max(question.battery.c_rate or 0, USUAL_C_RATE)}
    )
    changes = {"capacities_kwh": None, "powers_kw": None, "quotes": None, "battery": battery}
    if question.grid.connected:
        return changes | {"added_pv_kw": question.added_pv_kw or []}
    is_open = question.generator and not question.generator.owned
    generator = question.generator and question.generator.model_copy(
        update={"power_kw": None, "fuel_per_hour": None}
    )
    return changes | {"added_pv_kw": None} | ({"generator": generator} if is_open else {})


def _remedy(choice: Choice) -> Iterator[Sentence]:
    question, limits = choice.question, choice.limits
    no_budget, no_limits = (
        limits._replace(budget=math.inf),
        limits._replace(budget=math.inf, room_kw=math.inf),
    )
    has_own_sizes = any(getattr(question, name) != value for name, value in _any_size(question).items())
    trials = [
        (has_own_sizes and limits.budget < math.inf, limits, _any_size(question)),
        (limits.budget < math.inf, no_budget, {}),
        (has_own_sizes, no_budget, _any_size(question)),
        (limits.room_kw < math.inf, no_limits, _any_size(question) if has_own_sizes else {}),
    ]
    for wider, changes in ((wider, changes) for applies, wider, changes in trials if applies):
        with contextlib.suppress(InputError):  # with no room for panels, the request need not model them
            search = _searched_again(choice, wider, **changes)
            if search.closest is None:
                yield _what_it_takes(choice, search, bool(changes))
                return
    if not question.grid.connected and not question.generator:
        yield sentence(
            "needs_generator",
            "The search went up to {added_pv_kw:size} kWp and {capacity_kwh:size} kWh. Add a generator, or "
            "allow more unserved load.",
            added_pv_kw=max(choice.shortlist.axes["pv"].sizes, default=0),
            capacity_kwh=max(choice.shortlist.axes["battery"].sizes, default=0),
        )


def _what_it_takes(choice: Choice, search: Shortlist, has_other_sizes: bool) -> Sentence:
    best, limits = search.best_of(search.found), choice.limits
    cheapest = Shortlist(search.valuation, search.limits, lambda each: -each.capital_cost)
    least_budget = math.ceil(cheapest.best_of([best, *cheapest.found]).capital_cost - CENT)
    needs = ["other sizes"] * has_other_sizes + ["a larger budget"] * (not limits.affords(best))
    needs += ["more room for panels"] * (not limits.has_room_for(best))
    with_power = (
        f", with {best.power_kw:g} kW,"
        if has_other_sizes and best.power_kw and not search.valuation.offers.chooses_power
        else ""
    )
    return sentence(
        "what_it_takes",
        "With {needs:list}, {choice}{with_power} would meet it, and costs {capital_cost:money}.{least}",
        **about(best, search.valuation.offers),
        needs=needs or ["other sizes"],
        with_power=with_power,
        least_budget=least_budget,
        least=f" A budget of {money(least_budget)} would be enough, for a choice that is worth less."
        * (limits.budget < least_budget < best.capital_cost - 1),
    )


def target_warnings(choice: Choice) -> Iterator[Notice]:
    question, homes = choice.question, choice.valuation.homes
    if not question.has_target:
        return
    yield hidden_peaks(
        homes.recorded, bool(question.battery.power_kw or question.powers_kw or choice.best.quote_indexes)
    )
    quotes = [each for each in choice.shortlist.found if len(each.quote_indexes) == 1]
    meeting = {each.quote_indexes[0] for each in quotes if choice.limits.meets_target(each)}
    if missing := sorted({each.quote_indexes[0] for each in quotes} - meeting):
        yield note(
            "quote_misses_target",
            "{quotes} would miss the target.",
            fields=["outage.hours" if question.grid.connected else "max_unserved_share"],
            quotes=quotes_called(missing, choice.valuation.offers),
            quote_indexes=missing,
        )
    if not question.grid.connected:
        yield from _off_grid_warnings(choice)


def _off_grid_warnings(choice: Choice) -> Iterator[Notice]:
    offer, homes = choice.question.generator, choice.valuation.homes
    if offer is None:
        yield caution(
            "no_generator_tried",
            "No generator was tried. One that covers the darkest days can allow far fewer panels and a "
            "smaller battery.",
            message="Give `generator` with its fuel_price.",
            text="Enter the price of fuel to try one.",
            fields=["generator.fuel_price"],
        )
    elif assumed := _assumed_for_generator(choice):
        yield caution(
            "default_generator_costs",
            "The verdict rests on default figures for the generator: {in_words:list}, in a currency like the "
            "dollar or euro.",
            message="Give your own in `generator`.",
            text="Enter your own.",
            fields=[f"generator.{name}" for name in assumed],
            in_words=list(assumed.values()),
        )
    if not (choice.best.battery or homes.existing_battery.capacity_kwh) and _has_pv(choice):
        yield caution(
            "solar_without_battery",
            "The solar is taken to supply the load with no battery. Most solar inverters cannot, unless a "
            "battery or a running generator holds the voltage.",
            fields=["capacities_kwh"],
        )
    if homes.owned_generator_kw and not choice.limits.meets_target(TODAY):
        yield caution(
            "larger_generator_not_tried",
            "The generator that you have cannot meet the limit alone, and a larger one was not tried.",
            message="To search its power, leave out generator.owned and generator.power_kw.",
            text="To try one, ask again without the one that you have.",
            fields=["generator.owned", "generator.power_kw"],
        )
    today = homes.home(0)
    own_kwh, load_kwh = (
        today.yearly(inverter_use_kwh(choice.question, today)),
        today.yearly(today.steps.load_kwh),
    )
    if own_kwh > _NOTABLE_INVERTER_SHARE * load_kwh:
        yield caution(
            "inverter_use",
            "The battery's inverter is taken to use {inverter_kwh:,.0f} kWh a year by running, beside a load "
            "of {load_kwh:,.0f} kWh. A small inverter uses less, and would allow smaller sizes.",
            fields=["battery.converter_loss"],
            inverter_kwh=own_kwh,
            load_kwh=load_kwh,
        )
    if homes.existing_battery.capacity_kwh:
        yield caution(
            "owned_battery_lasts",
            "The battery that you have is taken to last for all {years:count year}, and never to age. To "
            "cost its replacement, ask again without it.",
            fields=["existing_battery"],
            years=project_years(choice.question.finance),
        )
    if homes.recorded.basis == "import_and_export":
        yield caution(
            "load_not_shown",
            "Import and export do not show the solar that was used on the spot. The share unserved and the "
            "cost of a kWh are therefore of today's import alone, and both are overstated.",
            fields=["site"],
            unless=True,
        )
    if offer and homes.recorded.grid.interval_minutes > 30 and not offer.charge_to_soc:
        yield note(
            "generator_hours_overstated",
            "The generator is taken to run for the whole of any {step_minutes:count minute} in which it is "
            "needed, which overstates its hours and its fuel.",
            fields=["site"],
            step_minutes=homes.recorded.grid.interval_minutes,
        )


def _has_pv(choice: Choice) -> bool:
    return (
        bool(choice.best.pv or choice.valuation.homes.home(0).steps.pv_kwh.any())
        and not choice.shortlist.closest
    )


def _assumed_for_generator(choice: Choice) -> dict[str, str]:
    offer, (fixed, per_kw) = choice.question.generator, choice.valuation.offers.generator_prices
    assert offer
    assumed = {}
    if offer.price is None and offer.per_kw is None:
        assumed["price"] = f"a price of {money(fixed)} with {money(per_kw)} for each kW"
    if offer.upkeep_per_hour is None:
        assumed["upkeep_per_hour"] = f"upkeep of {USUAL_UPKEEP_PER_HOUR_AND_KW:g} for each kW and hour run"
    return assumed
