"""The charges that do not depend on the site's import or export."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.site import SiteRecord
from sizing.site.months import BillingMonths
from sizing.tariffs.schema import DateRange, FixedCharge, TariffTerms
from sizing.tariffs.terms import charge_factor
from sizing.tariffs.windows import in_season


class FixedLine(NamedTuple):
    """One charge in each month, pro rata for part of one. Amounts include discounts and tax."""

    label: str
    unit: str
    quantity: Floats
    amount: Floats


def share_in_season(seasons: Sequence[DateRange], record: SiteRecord, months: BillingMonths) -> Floats:
    """The share of each month's measured time that lies in any of the seasons; all of it if none is given."""
    if not seasons:
        return np.ones(months.days.size)
    days = record.days
    measured = np.add.reduceat(1.0 * ~np.isnan(record.load_kwh), days.starts)
    inside = np.any([in_season(season, days.numbers) for season in seasons], axis=0)
    month = months.of_interval[days.starts]
    return np.bincount(month, measured * inside) / np.maximum(np.bincount(month, measured), 1)


def fixed_lines(terms: TariffTerms, record: SiteRecord, months: BillingMonths) -> list[FixedLine]:
    standing = FixedCharge(name="Standing charge", amount=terms.standing_per_day, per="day")
    lines = []
    for charge in (standing, *terms.fixed_charges):
        if charge.amount:
            whole = {"day": months.days, "month": months.covered, "year": months.covered / 12}[charge.per]
            quantity = whole * share_in_season([charge], record, months)
            amount = quantity * charge.amount * charge_factor(terms)
            lines.append(FixedLine(charge.name or "Fixed charge", charge.per, quantity, amount))
    return lines
