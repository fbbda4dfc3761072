"""Read a CDR plan's feed-in tariff, from entries that may be its steps, its hours or alternatives.

- Two entries for the same hours are steps of one rate, if the first has a `volume` or describes a limit. A
  daily limit that is "averaged" is applied over each month.
- Of entries with dates, the one in force today is used, or else the last to have ended.
- Where entries overlap, the earlier has the shared hours. One that is left with none is an alternative, and
  is doubted.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from sizing.core.arrays import Bools
from sizing.core.messages import refusal
from sizing.tariffs.plans.cdr_rates import CONTRACT, days_in, direction_fields, week_of, window_of, windows_of
from sizing.tariffs.plans.cdr_schema import Contract, FeedIn, Rate
from sizing.tariffs.plans.descriptions import Description, described
from sizing.tariffs.plans.reading import EXPORT_FIELDS, PlanReading, joined
from sizing.timeseries.clock import MEAN_MONTH_DAYS, YEAR_DAYS

Fields = dict[str, Any]
_MID_MONTHS = np.arange(14, YEAR_DAYS, 30.4).astype(int)
_FOLLOWS_THE_MARKET = r"wholesale|spot price|not fixed"
_SPAN_DAYS = (MEAN_MONTH_DAYS, YEAR_DAYS / 4, YEAR_DAYS)
_IN_FORCE, _ENDED, _TO_COME = range(3)


@dataclass(frozen=True)
class _Entry:
    feed_in: FeedIn
    path: str
    rates: list[Rate]
    description: Description

    @property
    def name(self) -> str:
        return self.feed_in.display_name or "Feed-in tariff"

    @property
    def is_timed(self) -> bool:
        return bool(self.feed_in.time_varying_tariffs)

    @cached_property
    def seasons(self) -> list[Fields]:
        return [each for each in self.description.times().seasons if not days_in(each).all()]

    @property
    def hours(self) -> list[list[Fields]]:
        return [[window_of(hours) for hours in rate.time_of_use] for rate in self.rates]

    @property
    def status(self) -> int:
        start, end, today = self.feed_in.start_date, self.feed_in.end_date, date.today()
        return _TO_COME if start and start > today else _ENDED if end and end < today else _IN_FORCE

    @property
    def described_step_kwh(self) -> float | None:
        return described(self.feed_in.description).first_step_kwh() or self.description.first_step_kwh()

    @property
    def open_step_kwh(self) -> float | None:
        """The width of its last step, if another entry must give the price beyond it."""
        if len(self.rates) > 1 or not (steps := self.rates[0].rates):
            return None
        said, volume = self.described_step_kwh if len(steps) == 1 else None, steps[-1].volume
        is_daily_share = said and volume and any(np.isclose(volume, said * days, 0.02) for days in _SPAN_DAYS)
        return said if is_daily_share else volume or said

    def doubt(self, reading: PlanReading, finding: str) -> None:
        reading.doubt(self.path, finding, EXPORT_FIELDS, self.description.text)


def read_feed_in(contract: Contract, reading: PlanReading) -> Fields:
    """Give the tariff's export fields. Where entries overlap, the first that is in force has those hours."""
    entries = _joined_steps(_offered(contract, reading), reading)
    is_seasonal = len({repr(each.seasons) for each in entries if each.seasons}) > 1
    windows, covered = list[Fields](), np.zeros((12, *week_of({}).shape), bool)
    used, alternatives = list[_Entry](), list[_Entry]()
    for entry in sorted(entries, key=_precedence):
        own = _windows(entry, len(entries) > 1, reading)
        if is_seasonal and entry.seasons:
            reading.assume("The feed-in's seasons were taken from its descriptions.")
            own = [window | season for window in own for season in entry.seasons]
        times = np.any([_times_of(window) for window in own], axis=0)
        if used and entry.status != used[0].status:
            reading.leave_out(entry.path, entry.name, "another feed-in tariff is the current one")
        elif not (times & ~covered).any():
            reading.leave_out(entry.path, entry.name, "an earlier feed-in tariff covers the same hours")
            alternatives += [entry] * any(
                each["per_kwh"] != was["per_kwh"] for each in own for was in windows
            )
        else:
            if (times & covered).any() and entry.is_timed:
                reading.assume(
                    "Some feed-in hours overlap, and there the earlier entry in the plan was used."
                )
            windows = own + windows if (times & covered).any() else windows + own
            covered |= times
            used.append(entry)
    for entry in used:
        _doubt_terms(entry, is_seasonal, reading)
    if alternatives and not _has_replaced(used[0], alternatives):
        alternatives[0].doubt(
            reading, "The plan lists another feed-in tariff for the same hours, which was not used."
        )
    if windows and not covered.all():
        reading.assume("The feed-in tariff leaves some hours out, and export then earns nothing.")
    return direction_fields("export", windows, 0.0) if windows else {}


def _offered(contract: Contract, reading: PlanReading) -> list[_Entry]:
    entries = []
    for index, feed_in in enumerate(contract.solar_feed_in_tariff):
        rates = feed_in.time_varying_tariffs or list(filter(None, [feed_in.single_tariff]))
        path = joined(CONTRACT, "solarFeedInTariff", index)
        entry = _Entry(feed_in, path, rates, described(feed_in.display_name, feed_in.description))
        if feed_in.scheme == "PREMIUM" or feed_in.payer_type == "GOVERNMENT":
            reading.leave_out(path, entry.name, "only homes already in that scheme are paid it")
        elif rates:
            entries.append(entry)
        else:
            raise refusal(
                path,
                "plan_rate_missing",
                "it has no singleTariff or timeVaryingTariffs; add its rates",
                text="One of the plan's feed-in tariffs has no rates. Enter its prices yourself.",
            )
    return entries


def _precedence(entry: _Entry) -> tuple[int, int, bool]:
    """Order the entries. The last to have ended stands in where none is in force, and one for "other times"
    yields to the rest."""
    ended = entry.feed_in.end_date if entry.status == _ENDED else None
    return (
        entry.status,
        -ended.toordinal() if ended else 0,
        not entry.is_timed and entry.description.says("other times"),
    )


def _has_replaced(entry: _Entry, others: list[_Entry]) -> bool:
    start = entry.feed_in.start_date
    return all(start and each.feed_in.end_date and each.feed_in.end_date <= start for each in others)


def _joined_steps(entries: list[_Entry], reading: PlanReading) -> list[_Entry]:
    """Join neighbours for the same hours and dates into steps of one rate, if the first says where it
    ends."""
    found = list[_Entry]()
    for entry in entries:
        if found and _are_alike(found[-1], entry):
            first, rest = found[-1], entry
            if first.description.is_the_rest() and not first.open_step_kwh:
                first, rest = rest, first
            if first.open_step_kwh and not _starts_again(first, rest):
                reading.assume("Feed-in entries for the same hours were read as steps of one rate.")
                found[-1] = _continued(first, rest)
                continue
        found.append(entry)
    return found


def _are_alike(one: _Entry, other: _Entry) -> bool:
    return (
        (one.hours, one.status) == (other.hours, other.status)
        and (one.seasons == other.seasons or not other.seasons)
        and not _has_replaced(other, [one])
        and len(other.rates) == 1
        and bool(other.rates[0].rates)
    )


def _starts_again(first: _Entry, rest: _Entry) -> bool:
    """Whether the second is the first step of an alternative."""
    return all(described(each.feed_in.description).says(r"\bfirst\b") for each in (first, rest)) and not (
        rest.description.says(r"thereafter|after the first|(?:above|over|beyond) the first")
    )


def _continued(first: _Entry, rest: _Entry) -> _Entry:
    (rate,), (following,) = first.rates, rest.rates
    last = rate.rates[-1].model_copy(update={"volume": first.open_step_kwh})
    steps = following.rates
    if len(steps) == 1 and rest.description.is_the_rest():
        steps = [steps[0].model_copy(update={"volume": None})]  # some repeat where it starts
    rate = rate.model_copy(update={"rates": [*rate.rates[:-1], last, *steps]})
    return replace(
        first,
        rates=[rate],
        description=Description(f"{first.description.text} {rest.feed_in.description or ''}".strip()),
    )


def _windows(entry: _Entry, has_others: bool, reading: PlanReading) -> list[Fields]:
    key = "timeVaryingTariffs" if entry.is_timed else "singleTariff"
    windows = [
        window
        for number, rate in enumerate(entry.rates)
        for window in windows_of(
            rate,
            joined(entry.path, key, number if entry.is_timed else ""),
            reading,
            is_timed=entry.is_timed,
            feed_in=entry.description,
        )
    ]
    times = entry.description.times()
    if entry.is_timed or not any(times.hours):
        return windows
    when = [
        hours | ({"weekdays": times.weekdays} if 0 < len(times.weekdays) < 7 else {}) for hours in times.hours
    ]
    prices, (listed,) = set(entry.description.prices_per_kwh()), windows
    if len(prices) == 1 and not np.isclose(price := prices.pop(), listed["per_kwh"]) and not has_others:
        reading.assume(f"As its description says, the feed-in pays {price:g} a kWh in some hours.")
        return [listed, *(hours | {"per_kwh": price} for hours in when)]
    if has_others and len(prices) <= 1:
        reading.assume("A feed-in lists no hours, so they were taken from its description.")
        return [hours | listed for hours in when]
    entry.doubt(reading, "The feed-in was paid at one price all day, but its description names hours.")
    return windows


def _times_of(window: Fields) -> Bools:
    """Mark when a window holds, by month, day of the week and minute."""
    return days_in(window)[_MID_MONTHS, None, None] & week_of(window)


def _doubt_terms(entry: _Entry, is_seasonal: bool, reading: PlanReading) -> None:
    description = entry.description
    if description.says(_FOLLOWS_THE_MARKET):
        entry.doubt(reading, "The feed-in follows the market, so its listed price is only an estimate.")
    if entry.open_step_kwh and description.first_step_kwh() and len(entry.rates[0].rates) == 1:
        entry.doubt(
            reading, "The feed-in has a first step but no price beyond it, so all export was paid that price."
        )
    if not entry.is_timed and description.says(r"\d ?[ap]m\b|\d:\d\d") and not description.times().is_clear:
        entry.doubt(
            reading, "The feed-in's description gives times that could not be read, and were not used."
        )
    steps = entry.rates[0].rates
    if len(steps) > 1 and entry.described_step_kwh not in (None, steps[0].volume):
        entry.doubt(
            reading, "The feed-in's first step was billed as listed, but is described as another size."
        )
    if entry.seasons and not is_seasonal:
        entry.doubt(reading, "The feed-in was paid all year, but its description names dates.")
