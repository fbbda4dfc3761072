"""Warnings about a procurement plan."""

import numpy as np

from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.procurement.lattice import Lattice
from sizing.procurement.market import Market
from sizing.procurement.production import Production

_MOST_NAMED = 20
_LONG_HORIZON_DAYS = 90  # Chosen by judgement: about as far as the fit measures the level's error.
_SUPPLY_FIELDS = ("shipments", "plant.tonnes_per_day", "plant.initial_stock_tonnes", "plant.max_stock_tonnes")


def unmet_shipment_warnings(production: Production) -> list[Notice]:
    unmet = production.unmet_shipments()
    warnings = [
        caution(
            "shipment_cannot_be_met",
            "The shipment of {tonnes:g} t on day {day} cannot be met: it is {shortage_tonnes:g} t short even "
            "if the plant runs whenever there is room.",
            fields=_SUPPLY_FIELDS,
            tonnes=each.tonnes,
            day=each.day,
            shortage_tonnes=each.shortage_tonnes,
        )
        for each in unmet[:_MOST_NAMED]
    ]
    if days := [each.day for each in unmet[_MOST_NAMED:]]:
        warnings.append(
            caution(
                "shipment_cannot_be_met",
                "",
                message="Nor can the shipments on days {day_numbers}.",
                text="{shipments:count further shipment} cannot be met, the first on day {day}.",
                fields=_SUPPLY_FIELDS,
                shipments=len(days),
                day=days[0],
                days=days,
                day_numbers=", ".join(map(str, days)),
            )
        )
    return warnings


def plan_warnings(production: Production, lattice: Lattice, market: Market) -> list[Notice]:
    warnings = unmet_shipment_warnings(production)
    plant = production.plant
    dear_day_per_tonne = float(np.median(market.curves(0), axis=2).max()) / plant.tonnes_per_mwh
    if production.shipped_tonnes.any() and plant.shortage_cost_per_tonne < dear_day_per_tonne:
        warnings.append(
            caution(
                "shortage_is_cheap",
                "On a dear day a tonne costs {dear_day_per_tonne:g} to make, which is more than the shortage "
                "cost, so the plan may leave shipments short on purpose.",
                fields=["plant.shortage_cost_per_tonne"],
                dear_day_per_tonne=dear_day_per_tonne,
            )
        )
    if market.first_day is not None and production.days > _LONG_HORIZON_DAYS:
        warnings.append(
            caution(
                "long_horizon",
                "The expected cost assumes that the market behaves as its history did. Months ahead it can "
                "be far out, so plan again as prices arrive, and do not take it as a budget.",
                fields=["days"],
                days=production.days,
            )
        )
    if lattice.rounded_to_tonnes is not None:
        warnings.append(
            note(
                "shipments_rounded",
                "To bound the work, the running total of the shipments was rounded up by less than "
                "{rounded_to_tonnes:g} t. Multiples of {period_tonnes:g} t are always exact.",
                fields=["shipments"],
                rounded_to_tonnes=lattice.rounded_to_tonnes,
                period_tonnes=lattice.period_tonnes,
            )
        )
    return warnings
