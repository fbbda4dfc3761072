"""Warnings about what the verdict rests on: the site, the defaults, the quotes and the sizes tried."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sizing.appraisal.designs import TODAY, Design
from sizing.appraisal.offers import USUAL_PV_UPKEEP_PER_KW_YEAR
from sizing.appraisal.record_checks import record_warnings
from sizing.appraisal.search.sizes import has_default_capacities
from sizing.appraisal.valuation import CENT
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.wording import about, called, quotes_called
from sizing.appraisal.years import first_run
from sizing.core.messages import caution, listed, money, note
from sizing.core.schema import Notice
from sizing.simulation.flows import without_battery
from sizing.simulation.warnings import bill_warnings, change_warnings, for_plans
from sizing.tariffs.term_warnings import uses_export_price

# Other fair values of each default in `finance`, chosen by judgement, and how a sentence puts one.
_OTHER_VIEWS = {
    "years": ((10, 20), "a life of {:g} years rather than {:g}"),
    "discount_rate": ((0.02, 0.08), "interest on your money of {:.0%} a year rather than {:.0%}"),
    "price_growth": ((0.0, 0.04), "price growth of {:.0%} a year rather than {:.0%}"),
    "capacity_fade_per_year": ((0.01, 0.03), "ageing of {:.0%} a year rather than {:.0%}"),
    "cycle_life": ((4000, 10000), "a life of {:,.0f} cycles rather than {:,.0f}"),
}
_PRICES = {
    "per_kwh": "{} for each kWh of battery",
    "fixed": "{} to install a battery",
    "pv_per_kw": "{} for each kWp of panels",
    "pv_fixed": "{} to install panels",
    "pv_upkeep_per_kw_year": "{} a year to keep up each kWp",
}
# Chosen by judgement: a smaller change is about two steps between the sizes that are searched.
_NOTABLE_SIZE_CHANGE = 0.25
# In kW a kWh. Half as much again as the usual rate, chosen by judgement.
_HIGH_C_RATE = 0.75
# One battery has this many times the other's kW for each kWh. Chosen by judgement.
_UNLIKE_C_RATES = 2
_MOST_BUNDLES_WARNED_OF = 5


def site_warnings(choice: Choice) -> Iterator[Notice]:
    """Each once. One that holds for only some of several tariffs names them."""
    question, homes = choice.question, choice.valuation.homes
    found, count = dict[tuple[str, str], tuple[Notice, list[int]]](), len(question.tariffs)
    # With the most PV, so that an export price that only new panels would meet is checked too.
    most_kw = max(design.added_pv_kw for design in choice.shortlist.reported)
    for index in range(count):
        home, gap = homes.home(index, most_kw), choice.valuation.years.largest_gap
        for each in (*bill_warnings(question.dispatch, without_battery(home), gap), *change_warnings(home)):
            is_of_export = each.code == "unused_input" and "tariff.export_per_kwh" in each.fields
            if is_of_export and any(uses_export_price(era.tariff) for era in home.later):
                continue
            found.setdefault((each.code, each.message), (each, []))[1].append(index)
    for warning, indexes in found.values():
        warning = warning.with_fields_moved("tariff", *map(question.tariff_field, dict.fromkeys(indexes)))
        labels = {index: question.tariffs[index].label(index) for index in indexes}
        yield warning if len(indexes) >= count else for_plans(warning, labels)
    yield from record_warnings(homes.home(0))
    yield from homes.warnings


def choice_warnings(choice: Choice) -> Iterator[Notice]:
    for check in (
        _default_costs,
        _no_upkeep,
        _default_finance,
        _quotes_beyond_limits,
        _bundles,
        _sizes,
        _unlike_batteries,
        _plan,
        _unused_inputs,
    ):
        yield from check(choice)


def _default_costs(choice: Choice) -> Iterator[Notice]:
    given, filled, axes = choice.question.costs, choice.valuation.offers.costs, choice.shortlist.axes
    assumed = {
        name: price
        for name in _PRICES
        if (price := getattr(filled, name))
        and getattr(given, name) is None
        and axes["pv" if "pv_" in name else "battery"].sizes
    }
    if assumed:
        yield caution(
            "default_costs",
            "The verdict rests on default prices:",
            message="{by_field:list}, in a currency like the dollar or euro. Give your own in `costs` or "
            "`{quotes}`.",
            text="{in_words:list}, in a currency like the dollar or euro. Enter your own, or a quote.",
            fields=[f"costs.{name}" for name in assumed],
            by_field=[f"{name} {price:g}" for name, price in assumed.items()],
            in_words=[_PRICES[name].format(money(price)) for name, price in assumed.items()],
            quotes=choice.question.quotes_field,
            **assumed,
        )


def _no_upkeep(choice: Choice) -> Iterator[Notice]:
    best, costs = choice.best, choice.question.costs
    is_given = costs.pv_upkeep_per_kw_year is not None or "pv_upkeep_per_year" in costs.model_fields_set
    if (
        best.pv is None
        or best.pv.upkeep_per_kw_year
        or is_given
        or any(each.part == "pv" for each in costs.replacements)
    ):
        return
    kept_up = replace(best, pv=replace(best.pv, upkeep_per_kw_year=USUAL_PV_UPKEEP_PER_KW_YEAR))
    loss = -choice.gain(kept_up)
    without = choice.best_without("pv")
    yield caution(
        "no_pv_upkeep",
        "The new panels are taken to need no upkeep and no new inverter. A usual {per_kw_year:g} a year for "
        "each kWp would take {loss:money} off their value.",
        message="Give costs.pv_upkeep_per_kw_year or costs.replacements.",
        text="Enter what you expect.",
        fields=["costs.pv_upkeep_per_kw_year", "costs.replacements"],
        unless=without is None or loss < -choice.gain(without),
        per_kw_year=USUAL_PV_UPKEEP_PER_KW_YEAR,
        loss=loss,
    )


def _default_finance(choice: Choice) -> Iterator[Notice]:
    finance, valuation = choice.question.finance, choice.valuation
    allowed, views = list(filter(choice.limits.allow, choice.shortlist.reported)), []
    for name, (values, words) in _OTHER_VIEWS.items() if allowed else ():
        for value in () if name in finance.model_fields_set else values:
            other, used = finance.model_copy(update={name: value}), getattr(finance, name)
            worth = [round(valuation.value_under(each, other).net_present_value, 2) for each in allowed]
            if _differ(best := allowed[worth.index(max(worth))], choice.best):
                verb = "is the best choice" if choice.question.has_target else "pays best"
                outcome = "nothing pays" if best == TODAY else f"{called(best, valuation.offers)} {verb}"
                by_field = f"with {name} {value:g} rather than {used:g}, {outcome}"
                views.append((name, value, by_field, f"with {words.format(value, used)}, {outcome}", best))
    if views:
        names, values, by_field_each, in_words, bests = zip(*views, strict=True)
        yield caution(
            "default_finance",
            "",
            message="The verdict rests on defaults in `finance`: {by_field}. Give your own.",
            text="The verdict turns on our assumptions: {in_words}. Enter your own.",
            fields=[f"finance.{name}" for name in dict.fromkeys(names)],
            unless=all(each.assets.keys() == choice.best.assets.keys() for each in bests),
            by_field="; ".join(by_field_each),
            in_words="; ".join(in_words),
            views=[
                {"name": name, "value": value} | about(best, valuation.offers)
                for name, value, *_, best in views
            ],
        )


def _differ(one: Design, other: Design) -> bool:
    sizes = (
        (one.added_pv_kw, other.added_pv_kw),
        (one.capacity_kwh, other.capacity_kwh),
        (one.generator_kw, other.generator_kw),
    )
    return one.quote_indexes != other.quote_indexes or any(
        abs(a - b) > _NOTABLE_SIZE_CHANGE * b for a, b in sizes
    )


def _about_quotes(designs: list[Design], choice: Choice) -> dict[str, Any]:
    indexes = [each.quote_indexes[0] for each in designs]
    return {
        "quote_indexes": indexes,
        "quotes": quotes_called(indexes, choice.valuation.offers),
        "verb": "are" if len(indexes) > 1 else "is",
    }


def _quotes_beyond_limits(choice: Choice) -> Iterator[Notice]:
    limits, beyond = choice.limits, dict[tuple[bool, bool], list[Design]]()
    for design in choice.valuation.offers.quoted:
        if not limits.fits(design):
            passed = not limits.affords(design), not limits.has_room_for(design)
            beyond.setdefault(passed, []).append(design.on(choice.best.tariff_index))
    for (budget, roof), designs in beyond.items():
        yield caution(
            "quote_beyond_limits",
            "{quotes} {verb} over the {limits}.",
            fields=["budget"] * budget + ["max_pv_kw", "max_added_pv_kw"] * roof,
            unless=not any(
                limits.meets_target(each) and (choice.shortlist.closest or choice.gain(each) > 0)
                for each in designs
            ),
            limits=" and the ".join(["budget"] * budget + ["roof limit"] * roof),
            **_about_quotes(designs, choice),
        )


def _bundles(choice: Choice) -> Iterator[Notice]:
    offers, costs = choice.valuation.offers, choice.question.costs
    bundles = [each.on(choice.best.tariff_index) for each in offers.quoted if each.pv and each.battery]
    quote_of = {each: offers.quotes[each.quote_indexes[0]] for each in bundles}
    unsplit = [each for each in bundles if quote_of[each].battery_price is None]
    guessed = [each for each in unsplit if offers.battery_price_from_other_quotes(quote_of[each]) is None]
    credits_one_part = bool(costs.tax_credit and costs.tax_credit.is_for_one_part)
    has_shares = costs.subsidy_share != costs.pv_subsidy_share
    by_shares = [
        each for each in unsplit if credits_one_part or (has_shares and quote_of[each].subsidy is None)
    ]
    if designs := by_shares or guessed:
        yield caution(
            "bundle_split_assumed",
            "{quotes} {verb} not split between panels and battery, so {affected} on a guess.",
            message="Give battery_price.",
            text="Ask the installer for the two prices.",
            fields=[f"quotes.{each.quote_indexes[0]}.battery_price" for each in designs],
            unless=not by_shares,
            affected="the subsidy rests"
            if by_shares
            else "the values of the parts, though not of the whole, rest",
            **_about_quotes(designs, choice),
        )
    # Where a target needs a battery, it is not bought to make money.
    optional = [each for each in bundles if choice.limits.meets_target(replace(each, battery=None))]
    for design in sorted(optional, key=choice.gain, reverse=True)[:_MOST_BUNDLES_WARNED_OF]:
        if (loss := -choice.valuation.value(design).parts["battery"].net_present_value) > CENT:
            has_panels_alone = any(
                (each.added_pv_kw, each.capacity_kwh) == (design.added_pv_kw, 0) for each in offers.quotes
            )
            yield caution(
                "battery_loses_money",
                "In {choice} the battery loses {loss:money} over its life, {at} "
                "{battery_price:money}.{advice}",
                fields=[f"quotes.{design.quote_indexes[0]}.battery_price"] * (design in guessed),
                unless=design != choice.best,
                **about(design, offers),
                loss=loss,
                at="if its share of the price is" if design in guessed else "at",
                battery_price=design.assets["battery"].price,
                advice="" if has_panels_alone else " Ask for a price for the panels alone.",
            )


def _sizes(choice: Choice) -> Iterator[Notice]:
    best, pv, battery = choice.best, choice.shortlist.axes["pv"], choice.shortlist.axes["battery"]
    is_connected = choice.question.grid.connected
    if not best.quote_indexes and len(battery.sizes) > 1 and best.capacity_kwh >= battery.sizes[-1]:
        trades = has_default_capacities(choice.question) and is_connected
        yield caution(
            "best_is_largest",
            "The best size is the largest tried.",
            message="Add larger ones to capacities_kwh.{advice}",
            text="A larger one may pay more.{advice}",
            fields=["capacities_kwh"] + ["grid.import_limit_kw", "grid.export_limit_kw"] * trades,
            advice=" It far exceeds the site's own needs, so check what the grid connection allows." * trades,
        )
    is_roof = math.isfinite(choice.limits.room_kw) and not pv.is_listed
    if not best.quote_indexes and len(pv.sizes) > 1 and best.added_pv_kw >= pv.sizes[-1] and not is_roof:
        yield caution(
            "best_pv_is_largest",
            "",
            message="The best PV is the largest tried: at these prices more panels still pay. Give "
            "max_pv_kw, the most that fits{export}.",
            text="The best size of solar is the largest tried, so more panels may still pay. Enter the room "
            "that you have for them{export}.",
            fields=["max_pv_kw", "max_added_pv_kw"],
            export=", and check that so much export is allowed and paid for" * is_connected,
        )
    hours = choice.valuation.homes.home(0).record.grid.interval_hours
    peak_kw = choice.valuation.years[first_run(best)].largest_flow_kwh / hours
    if best.battery and best.battery.model.power_kw is None and peak_kw > _HIGH_C_RATE * best.capacity_kwh:
        yield caution(
            "unlimited_power",
            "With no power limit the best size runs at up to {peak_kw:,.1f} kW, more than most batteries of "
            "that size can.",
            message="Give battery.power_kw or battery.c_rate.",
            text="Enter the battery's power.",
            fields=["battery.power_kw", "battery.c_rate"],
            peak_kw=peak_kw,
        )


def _unlike_batteries(choice: Choice) -> Iterator[Notice]:
    """Two batteries can act as one up to the power at which the slower, for its size, keeps pace."""
    valuation, best = choice.valuation, choice.best
    owned, hours = valuation.homes.existing_battery, valuation.homes.recorded.grid.interval_hours
    if not (best.battery and owned.capacity_kwh):
        return
    slow, fast = sorted(
        (each.power_kw or math.inf) / each.capacity_kwh for each in (owned, best.battery.model)
    )
    in_step_kw = slow * (owned.capacity_kwh + best.capacity_kwh)
    if (
        fast > _UNLIKE_C_RATES * slow
        and valuation.years[first_run(best)].largest_flow_kwh / hours > in_step_kw
    ):
        yield caution(
            "unlike_batteries",
            "The two batteries are run as one, which lends the power of one to the capacity of the other. "
            "Above {in_step_kw:,.1f} kW separate batteries cannot keep in step, so they would save less than "
            "is shown, and last less long in a power cut.",
            fields=["existing_battery.power_kw", "battery.c_rate"],
            in_step_kw=in_step_kw,
        )


def _plan(choice: Choice) -> Iterator[Notice]:
    if plan := choice.valuation.value(choice.best).parts.get("plan"):
        yield note(
            "plan_assumed_to_last",
            "The change of plan is counted for {years:count year}, but plans seldom keep their prices so "
            "long.",
            message="Its part of the value is in `plan`.",
            fields=["finance.plan_years"],
            years=round(plan.life_years, 1),
        )


def _unused_inputs(choice: Choice) -> Iterator[Notice]:
    question, axis = choice.question, choice.shortlist.axes["battery"]
    battery, costs = question.battery, question.costs
    prices = [f"costs.{name}" for name in ("per_kwh", "per_nameplate_kwh", "fixed") if getattr(costs, name)]
    only_quotes = question.quotes and not axis.sizes and not any(each.added_pv_kw for each in question.quotes)
    ignored = [
        (
            ["battery.initial_soc"] * (battery.initial_soc != 0.5),
            "the starting charge",
            "each battery starts the record as it ends it",
        ),
        (
            ["battery.capacity_kwh"] * bool(battery.capacity_kwh),
            "the one size given",
            "the sizes are listed or searched",
        ),
        (prices if only_quotes else [], "the prices by size", "each quote has its own"),
    ]
    for fields, what, why in ignored:
        if fields:
            yield note(
                "unused_input",
                "",
                message="The job ignores {names}, since {why}.",
                text="The answer ignores {what}, since {why}.",
                fields=fields,
                names=listed(fields),
                what=what,
                why=why,
            )
