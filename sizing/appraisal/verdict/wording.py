"""What the verdict's sentences call a design, its parts and a date."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from sizing.appraisal.designs import Design
from sizing.appraisal.money.schema import AnyPart
from sizing.appraisal.offers import Offers
from sizing.appraisal.results import Reason
from sizing.core.messages import fill, listed, size


def battery_size(design: Design, offers: Offers) -> str:
    """With its power, where that was a choice."""
    power = f" and {size(design.power_kw)} kW" if offers.chooses_power and design.power_kw else ""
    return f"{size(design.capacity_kwh)} kWh{power}"


def battery_noun(offers: Offers) -> str:
    """So that the answer is not read as one about the battery that is there, or about the two together."""
    return "further battery" if offers.adds_to_a_battery else "battery"


def quotes_called(indexes: Sequence[int], offers: Offers) -> str:
    """Some quotes as the subject that opens a sentence, each by its name if it has one."""
    if any(offers.quotes[at].name for at in indexes):
        return capitalised(listed(_quote_called(at, offers) for at in indexes))
    return f"Quote{'s' * (len(indexes) > 1)} {listed(at + 1 for at in indexes)}"


def _quote_called(index: int, offers: Offers) -> str:
    name = offers.quotes[index].name
    return f"the quote “{name}”" if name else f"quote {index + 1}"


def called(design: Design, offers: Offers) -> str:
    """Quotes and plans are counted from 1, as people count. Their indexes count from 0."""
    bought = [
        f"{size(design.added_pv_kw)} kWp of panels" * bool(design.pv),
        f"a {battery_noun(offers)} of {battery_size(design, offers)}" * bool(design.battery),
    ]
    text = " with ".join(filter(None, bought))
    generator = f"a generator of {size(design.generator_kw)} kW"
    if design.quote_indexes:
        quotes = (_quote_called(at, offers) for at in design.quote_indexes)
        text = f"{' together with '.join(quotes)} ({text})"
    if design.generator:
        text = f"{text} and {generator}" if text else generator
    if design.tariff_index:
        plan = f"plan {offers.plan_labels[design.tariff_index]}"
        return f"{text} on {plan}" if text else f"a change to {plan}"
    return text


def about(design: Design, offers: Offers) -> dict[str, Any]:
    """The params of a sentence that names a design."""
    return {
        "choice": called(design, offers),
        "tariff_index": design.tariff_index,
        "added_pv_kw": design.added_pv_kw,
        "capacity_kwh": design.capacity_kwh,
        "power_kw": design.power_kw,
        "generator_kw": design.generator_kw,
        "quote_indexes": design.quote_indexes,
        "capital_cost": design.capital_cost,
    }


def subject_for(part: AnyPart, offers: Offers) -> str:
    return {"battery": f"a {battery_noun(offers)}", "pv": "new solar", "generator": "a generator"}[part]


def said_together(reasons: list[Reason], offers: Offers) -> list[Reason]:
    """Those that differ only in the part's name get one text, which names them all."""

    def joined(reason: Reason) -> Reason:
        said = _predicate(reason)
        parts = sorted((each.part for each in reasons if said and _predicate(each) == said), reverse=True)
        if len(parts) < 2:
            return reason
        subjects = capitalised(listed(subject_for(part, offers) for part in parts))
        return reason.model_copy(update={"text": f"{subjects} are {said}"})

    return list(map(joined, reasons))


def _predicate(reason: Reason) -> str | None:
    """Its text after the part's name, where that could be word for word the other part's too."""
    if reason.code.startswith("over_"):
        return reason.text.removeprefix(f"{reason.params['subject']} is ")
    if reason.code.startswith("too_dear"):
        return reason.text.removeprefix(f"{reason.params['offered']} are ")
    return None


def on_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def span(years: float) -> str:
    return fill("{years:count year}", {"years": max(round(years, 1), 0.1)})


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
