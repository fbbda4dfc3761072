"""How another real year differs from the recorded one.

Its load is the record's times exp(load·t), with t Student's on 4 degrees of freedom, and its PV is the
record's times exp(pv·z), with z standard normal. Habits move more than the sun, and now and then by a lot.
`benchmarks/ranges` checks the default spreads against real pairs of years.
"""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from sizing.core.arrays import Floats
from sizing.core.schema import Model
from sizing.site.record import SiteRecord
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, calendar_place, month_of

RANGE_SHARES = (0.05, 0.95)
T_AT_95, Z_AT_95 = 2.1318, 1.6449
"""The 95th percentiles of t and z."""
_LARGEST_LOG_FACTOR = math.log(10)
"""No year is more than ten times the record or less than a tenth of it, however long the tail of t."""
_HALF_SEASON_DAYS, _DIMMEST_SEASON = 22, 0.1
"""A day's season is this many days on each side of it. It counts as at least this bright, relative to the
year. Chosen by judgement."""
# Steps that fill the unit interval evenly, each unrelated to the other.
_IRRATIONAL_STEPS = ((math.sqrt(5) - 1) / 2, math.sqrt(2) - 1)

Spread = Annotated[float, Field(ge=0, le=0.5, strict=True)]


class YearSpread(Model):
    """How far another real year lies from the recorded one. With both zero, years differ only in order."""

    load: Spread = 0.13
    """A year's load is multiplied by exp(load·t), with t Student's on 4 degrees of freedom."""
    pv: Spread = 0.06
    """A year's PV is multiplied by exp(pv·z), with z standard normal."""


class YearFactors(NamedTuple):
    """What multiplies the record's load and PV, in each of several equally likely years."""

    load: Floats
    pv: Floats

    def part(self, first: int, count: int) -> "YearFactors":
        return YearFactors(self.load[first : first + count], self.pv[first : first + count])


def student_t4_quantile(shares: Floats) -> Floats:
    """Give the quantiles of Student's t on 4 degrees of freedom, which have a closed form."""
    root = np.sqrt(4 * shares * (1 - shares))
    squared = 4 * (np.cos(np.arccos(root) / 3) / root - 1)
    quantiles: Floats = np.sign(shares - 0.5) * np.sqrt(np.maximum(squared, 0))
    return quantiles


def standard_years(count: int, random: np.random.Generator | None = None) -> tuple[Floats, Floats, Floats]:
    """One t and two z for each year, independent of each other, on a lattice that `random` shifts.

    Each takes every one of `count` equal slices of its distribution once, so that a few hundred years
    give percentiles as steady as thousands of plain draws would.
    """
    within, shifts = (0.5, (0.5, 0.5)) if random is None else (random.random(count), random.random(2))
    shares = np.clip((np.arange(count) + within) / count, 1e-9, 1 - 1e-9)
    z = np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
    first, second = (
        z[np.argsort(np.argsort((shift + step * np.arange(count)) % 1))]
        for shift, step in zip(shifts, _IRRATIONAL_STEPS, strict=True)
    )
    return student_t4_quantile(shares), first, second


def year_factors(
    load_spread: float, pv_spread: float, count: int, random: np.random.Generator
) -> YearFactors:
    """Draw equally likely years, ordered from that with least PV for its load to that with most."""
    t, z, _ = standard_years(count, random)
    logs = np.clip([load_spread * t, pv_spread * z], -_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR)
    return YearFactors(*np.exp(logs.take(np.argsort(logs[1] - logs[0]), axis=1)))


def pv_exponents(record: SiteRecord) -> Floats:
    """For each of the record's days, the power to which a year's PV factor is raised.

    A dark season rests on a few bright days, so it moves more than the year does: as a count does, by the
    root of its mean. Weighted by energy the exponents average 1, so the year's total moves by its factor.
    Other generation moves by the same factor in every season.
    """
    if record.has_other_generation:
        return np.ones(len(record.days))
    is_net = record.basis == "import_and_export"
    pv_kwh = record.pv_kwh + pv_used_on_the_spot_kwh(record) if is_net else record.pv_kwh
    dates = calendar_place(record.days.numbers)
    made_kwh, steps = (
        np.bincount(dates, np.add.reduceat(each, record.days.starts), CALENDAR_DAYS)
        for each in (np.nan_to_num(pv_kwh), (~np.isnan(pv_kwh)).astype(np.float64))
    )
    if not made_kwh.sum() > 0:
        return np.ones(dates.size)
    near_kwh, near_steps = (
        np.convolve(np.pad(each, _HALF_SEASON_DAYS, "wrap"), np.ones(2 * _HALF_SEASON_DAYS + 1), "valid")
        for each in (made_kwh, steps)
    )
    brightness = near_kwh / np.maximum(near_steps, 1) / (made_kwh.sum() / steps.sum())
    exponents = np.maximum(brightness, _DIMMEST_SEASON) ** -0.5
    return exponents[dates] / float(np.average(exponents, weights=made_kwh))


def interval_pv_exponents(record: SiteRecord) -> Floats:
    """`pv_exponents` for each of the record's intervals."""
    return np.repeat(pv_exponents(record), record.days.lengths)


def scaled_record(record: SiteRecord, load_factor: float, pv_factor: float | Floats) -> SiteRecord:
    """The same days with more or less load and PV."""
    if record.basis != "import_and_export":
        return replace(record, load_kwh=record.load_kwh * load_factor, pv_kwh=record.pv_kwh * pv_factor)
    used_kwh = pv_used_on_the_spot_kwh(record)
    deficit_kwh = (record.load_kwh + used_kwh) * load_factor - (record.pv_kwh + used_kwh) * pv_factor
    # A meter shows both in an interval within which the flow turned.
    both_kwh = np.minimum(record.load_kwh, record.pv_kwh) * np.sqrt(load_factor * pv_factor)
    return replace(
        record, load_kwh=np.maximum(deficit_kwh, 0) + both_kwh, pv_kwh=np.maximum(-deficit_kwh, 0) + both_kwh
    )


def pv_used_on_the_spot_kwh(record: SiteRecord) -> Floats:
    """Estimate what a record of import and export hides. Added to each, it gives the load and the PV.

    While the home exports, it is taken to use its median import of that month's other intervals. While it
    does not, the PV is taken as no more than that, nor than the month's mean export at that time of day.
    """
    minutes = record.grid.local_minutes()
    month = month_of(minutes // DAY_MINUTES)
    exported_kwh, importing = np.nan_to_num(record.pv_kwh), record.pv_kwh == 0
    usual_kwh = np.zeros(13)
    for each in np.unique(month[importing]):
        usual_kwh[each] = np.median(record.load_kwh[importing & (month == each)])
    month_and_hour = month * 24 + minutes % DAY_MINUTES // 60
    mean_export_kwh = np.bincount(month_and_hour, exported_kwh) / np.maximum(np.bincount(month_and_hour), 1)
    return np.minimum(usual_kwh[month], np.where(importing, mean_export_kwh[month_and_hour], np.inf))
