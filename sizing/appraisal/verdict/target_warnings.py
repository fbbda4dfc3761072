"""The warnings of an appraisal with a target: for power cuts, or for a site with no grid."""

from collections.abc import Iterator

from sizing.appraisal.designs import TODAY
from sizing.appraisal.offers import USUAL_UPKEEP_PER_HOUR_AND_KW
from sizing.appraisal.search.sizes import inverter_use_kwh
from sizing.appraisal.targets.off_grid import project_years
from sizing.appraisal.verdict.choice import Choice
from sizing.appraisal.verdict.wording import quotes_called
from sizing.core.messages import caution, money, note
from sizing.core.schema import Notice
from sizing.simulation.outages.target import hidden_peaks

# Of the load. Chosen by judgement.
_NOTABLE_INVERTER_SHARE = 0.2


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
