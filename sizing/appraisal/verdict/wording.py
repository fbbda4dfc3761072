"""What the verdict's sentences call a design and a date."""

from datetime import date
from typing import Any

from sizing.appraisal.designs import Design
from sizing.appraisal.offers import Offers
from sizing.core.messages import size


def battery_size(design: Design, offers: Offers) -> str:
    """With its power, where that was a choice."""
    power = f" and {size(design.power_kw)} kW" if offers.chooses_power and design.power_kw else ""
    return f"{size(design.capacity_kwh)} kWh{power}"


def called(design: Design, offers: Offers) -> str:
    """Quotes and plans are counted from 1, as people count. Their indexes count from 0."""
    bought = [
        f"{size(design.added_pv_kw)} kWp of panels" * bool(design.pv),
        f"a battery of {battery_size(design, offers)}" * bool(design.battery),
    ]
    text = " with ".join(filter(None, bought))
    if design.quote_indexes:
        names = ((at, offers.quotes[at].name) for at in design.quote_indexes)
        quotes = (f"the quote “{name}”" if name else f"quote {at + 1}" for at, name in names)
        text = f"{' together with '.join(quotes)} ({text})"
    if design.tariff_index:
        plan = f"plan {design.tariff_index + 1}"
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
        "quote_indexes": design.quote_indexes,
        "capital_cost": design.capital_cost,
    }


def on_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
