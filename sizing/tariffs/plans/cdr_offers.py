"""A CDR plan's discounts, and the offers in its prose that change the price of some hours."""

from typing import Any

import numpy as np

from sizing.tariffs.plans.cdr_rates import CONTRACT, week_of
from sizing.tariffs.plans.cdr_schema import Contract, Discount
from sizing.tariffs.plans.descriptions import Description, described
from sizing.tariffs.plans.reading import PlanReading, joined
from sizing.tariffs.schema import TariffTerms

Fields = dict[str, Any]
_FREE = r"free (?:electricity|power|energy|usage)|waived|\$0(?:\.00)? for"
_USAGE_AND_SUPPLY = (
    r"usage (?:and|&) (?:daily )?supply|supply (?:and|&) usage|charges[a-z ]{0,30}\(excluding demand"
)
_DEMAND_TOO = r"(?:supply|usage),? (?:and|&) demand|demand(?:,| and| &) (?:supply|usage)|including demand"
SUPPLY_CHARGE = "Supply charge"
_SAME_PRICE = 0.001
_MOST_OFFERS_READ = 50


def with_discounts(fields: Fields, contract: Contract, reading: PlanReading) -> Fields:
    shares = dict.fromkeys(("bill_discount", "usage_discount", "supply"), 0.0)
    for index, discount in enumerate(contract.discounts):
        path, name = joined(CONTRACT, "discounts", index), discount.display_name or "Discount"
        share = discount.percent_of_bill or discount.percent_of_use
        if discount.type != "GUARANTEED":
            reading.leave_out(path, name, "it has conditions")
        elif share is None:
            reading.leave_out(path, name, "the plan does not say how often its amount or threshold applies")
        else:
            reading.assume("Guaranteed discounts were kept for good, though a benefit period may end them.")
            description = described(discount.description)
            parts = _discounted_parts(discount, description, "demand_charges" in fields, reading)
            shares |= {part: shares[part] + share.rate for part in parts}
            if description.says("estimate") or description.times().hours:
                finding = (
                    f"A discount that depends on the hour was billed as {share.rate * 100:g}% at all hours."
                )
                reading.doubt(path, finding, parts[:1], description.text)
    if supply_share := shares.pop("supply"):
        fields = _with_supply_scaled(fields, max(1 - supply_share, 0))
    return fields | {field: share for field, share in shares.items() if share}


def _discounted_parts(
    discount: Discount, description: Description, has_demand: bool, reading: PlanReading
) -> tuple[str, ...]:
    """Name the parts of the bill that a discount applies to. `percentOfBill` is often off usage and supply
    alone."""
    is_partial = description.says(_USAGE_AND_SUPPLY) and not description.says(_DEMAND_TOO)
    if is_partial and (has_demand or not discount.percent_of_bill):
        reading.assume(
            "As its description says, the discount is off usage and supply alone. The supply charge is shown "
            "after it."
        )
        return "usage_discount", "supply"
    if discount.percent_of_bill and has_demand:
        reading.assume("The discount was taken off demand charges too, which some retailers exclude.")
    return ("bill_discount",) if discount.percent_of_bill else ("usage_discount",)


def _with_supply_scaled(fields: Fields, factor: float) -> Fields:
    scaled = dict(fields)
    if charges := fields.get("fixed_charges"):
        scaled["fixed_charges"] = [
            each | {"amount": each["amount"] * factor} if each["name"] == SUPPLY_CHARGE else each
            for each in charges
        ]
    if circuit := fields.get("controlled_load"):
        scaled["controlled_load"] = circuit | {"standing_per_day": circuit["standing_per_day"] * factor}
    return scaled


def doubt_offers(contract: Contract, reading: PlanReading) -> None:
    """Quote the incentives that a battery could use. They have conditions, so they are never billed."""
    terms = reading.terms
    has_export_steps = terms.export_tiers or any(window.tiers for window in terms.export_windows)
    for index, incentive in enumerate(contract.incentives[:_MOST_OFFERS_READ]):
        path, offer = (
            joined(CONTRACT, "incentives", index),
            described(incentive.display_name, incentive.description),
        )
        if offer.says(r"feed[ -]?in|export"):
            if offer.says(r"first [\d.]+ ?kw") and not has_export_steps:
                finding = "An offer speaks of steps in the feed-in, which the plan's rates do not have."
                reading.doubt(path, finding, ("export_per_kwh", "export_tiers"), offer.text)
            elif offer.says(r"\d ?[ap]m\b") and not terms.export_windows:
                finding = "An offer pays for export in some hours, and was not billed."
                reading.doubt(path, finding, ("export_per_kwh", "export_windows"), offer.text)
        elif (
            offer.says(r"\d ?[ap]m\b")
            and (offer.says(_FREE) or offer.prices_per_kwh())
            and not _is_in_the_rates(offer, terms)
        ):
            finding = "An offer changes the price of some hours, and was not billed."
            reading.doubt(path, finding, ("import_per_kwh", "import_windows"), offer.text)


def _is_in_the_rates(offer: Description, terms: TariffTerms) -> bool:
    times, prices = offer.times(), [0.0] if offer.says(_FREE) else offer.prices_per_kwh()
    days = {"weekdays": times.weekdays} if times.weekdays else {}
    offered = np.any([week_of(hours | days) for hours in times.hours], axis=0)
    listed = [
        window.per_kwh
        for window in terms.import_windows
        if (week_of(window.model_dump(include={"start", "end", "weekdays"})) & offered).any()
    ]
    return bool(listed) and all(
        min(abs(price * tax - prices[0]) for tax in (1, 1 + terms.tax_rate)) <= _SAME_PRICE
        for price in listed
    )
