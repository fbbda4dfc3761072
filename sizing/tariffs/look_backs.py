"""Which months' peaks each month is billed on, under a ratchet or a charge on the year's peak.

A month that lies outside the record is stood for by the same month of the nearest year inside it. So is the
missing part of a first or last month. A ratchet does this only on a record of a year or more.
"""

from collections.abc import Iterator

import numpy as np

from sizing.battery.price_signal import LookBack
from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.site import SiteRecord
from sizing.site.months import BillingMonths
from sizing.tariffs.billing_years import NEARLY_A_MONTH, BillingYears, month_numbers
from sizing.tariffs.schema import DemandCharge, TariffTerms
from sizing.tariffs.windows import in_season
from sizing.timeseries.clock import YEAR_DAYS, month_of

_COMMON_YEAR = np.arange(YEAR_DAYS)  # 1970
_ENOUGH_DAYS_FOR_PEAKS = YEAR_DAYS - 14
"""With fewer, the year's peak may well lie in the missing days. Chosen by judgement."""


def look_back_of(charge: DemandCharge, years: BillingYears) -> LookBack | None:
    numbers = month_numbers(years.months)
    own = np.arange(numbers.size)[:, None]
    if charge.per == "year":
        into_year = (numbers[:, None] - years.true_up_month - 1) % 12
        return LookBack(1.0, _in_record(own - into_year + np.arange(12), years.months, repeats=True))
    if not (ratchet := charge.ratchet):
        return None
    looked_at = _in_record(own - np.arange(1, ratchet.months + 1), years.months, years.repeats)
    if ratchet.peak_months:
        looked_at = np.where(np.isin(numbers[looked_at], ratchet.peak_months), looked_at, own)
    return LookBack(ratchet.share, looked_at)


def _in_record(wanted: Ints, months: BillingMonths, repeats: bool) -> Ints:
    """Map the wanted months, counted from the record's first, to months that it has. A row's own number
    stands where none is found."""
    last, own = months.days.size - 1, np.arange(len(wanted))[:, None]

    def known(numbers: Ints) -> Ints:
        return np.where((numbers >= 0) & (numbers <= last), numbers, own)

    if not repeats:
        return known(wanted)
    nearest = np.where(wanted < 0, wanted % 12, np.where(wanted > last, last - (last - wanted) % 12, wanted))
    # A record that is a few days over whole years has its first month in two parts, at its two ends.
    in_part = months.covered[[0, last]] < (1 if last % 12 == 0 else NEARLY_A_MONTH)
    rest = np.select([(nearest == 0) & in_part[0], (nearest == last) & in_part[1]], [12, last - 12], -1)
    return np.hstack([known(nearest), known(rest)]) if (rest >= 0).any() else known(nearest)


def times_paid_in_other_months(charge: DemandCharge, months: BillingMonths) -> Floats:
    """For each month, count how many more times the price is due on a kW of its peak, if that sets every
    floor that it can."""
    numbers = month_numbers(months)
    if charge.per == "year":
        return np.full(numbers.size, 11 / 12)
    if not (ratchet := charge.ratchet):
        return np.zeros(numbers.size)
    month = month_of(_COMMON_YEAR) - 1
    is_due = np.any([in_season(each, _COMMON_YEAR) for each in charge.windows] or [month >= 0], axis=0)
    times = np.bincount(month, is_due) / (1 if charge.per == "day" else np.bincount(month))
    later = times[(numbers[:, None] + np.arange(ratchet.months)) % 12].sum(axis=1)
    return np.asarray(ratchet.share * later * np.isin(numbers, ratchet.peak_months or numbers))


def look_back_warnings(terms: TariffTerms, record: SiteRecord, months: BillingMonths) -> Iterator[Notice]:
    rules = {
        "the year's highest peak" if each.per == "year" else "the peaks of earlier months"
        for each in terms.demand_charges
        if each.per == "year" or each.ratchet
    }
    if not rules:
        return
    measured = ~np.isnan(record.load_kwh)
    recorded = measured if record.modelled is None else measured & ~record.modelled
    days = (
        float(np.bincount(months.of_interval, recorded) @ months.once_weights)
        * record.grid.interval_hours
        / 24
    )
    if days < _ENOUGH_DAYS_FOR_PEAKS:
        yield caution(
            "peaks_of_part_year",
            "The tariff bills on {rules:list}, but the readings cover only {days:count day} of the year. One "
            "higher peak in the rest would raise the bill, and could undo what a battery saves on it.",
            message="Give a whole year.",
            text="Use a whole year of readings if you can.",
            fields=["site"],
            rules=sorted(rules),
            days=round(days) or round(days, 2),
        )
