"""Warnings about a procurement plan."""

import numpy as np

from sizing.core.schema import Notice
from sizing.procurement.lattice import Lattice
from sizing.procurement.market import Market
from sizing.procurement.production import Production

_MOST_NAMED = 20
_LONG_HORIZON_DAYS = 90


def unmet_shipment_warnings(production: Production) -> list[Notice]:
    unmet = production.unmet_shipments()
    messages = [
        f"The shipment of {each.tonnes:g} t on day {each.day} cannot be met: "
        f"it is {each.shortage_tonnes:g} t short even if the plant runs whenever there is room."
        for each in unmet[:_MOST_NAMED]
    ]
    if rest := unmet[_MOST_NAMED:]:
        messages.append(f"Nor can the shipments on days {', '.join(str(each.day) for each in rest)}.")
    return [Notice(code="shipment_cannot_be_met", message=message) for message in messages]


def plan_warnings(production: Production, lattice: Lattice, market: Market) -> list[Notice]:
    warnings = unmet_shipment_warnings(production)
    plant = production.plant
    dear_day_per_tonne = float(np.median(market.curves(0), axis=2).max()) / plant.tonnes_per_mwh
    if production.shipped_tonnes.any() and plant.shortage_cost_per_tonne < dear_day_per_tonne:
        message = (
            f"On a dear day a tonne costs {dear_day_per_tonne:g} to make, which is more than the shortage "
            "cost, so the plan may leave shipments short on purpose."
        )
        warnings.append(Notice(code="shortage_is_cheap", message=message))
    if market.first_day is not None and production.days > _LONG_HORIZON_DAYS:
        message = (
            "The expected cost assumes that the market behaves as its history did. Months ahead it can be "
            "far out, so plan again as prices arrive, and do not take it as a budget."
        )
        warnings.append(Notice(code="long_horizon", message=message))
    if lattice.rounded_to_tonnes is not None:
        message = (
            "To bound the work, the running total of the shipments was rounded up by less than "
            f"{lattice.rounded_to_tonnes:g} t. Multiples of {lattice.period_tonnes:g} t are always exact."
        )
        warnings.append(Notice(code="shipments_rounded", message=message))
    return warnings
