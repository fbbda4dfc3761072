"""Whether a record can carry a verdict over years, and warnings where it does so only weakly."""

from collections.abc import Iterator

import numpy as np

from sizing.core.messages import caution, listed, refusal
from sizing.core.schema import Notice, Sentence
from sizing.simulation.home import Home
from sizing.site import Site
from sizing.timeseries.clock import NEARLY_A_YEAR_DAYS, YEAR_DAYS

# A week of gaps cannot hide a season.
_SHORTEST_DAY = 23 / 24  # one that changes the clock


def measured_days(home: Home) -> float:
    """The time that was recorded, without gaps or modelled days."""
    record = home.record
    recorded = home.measured if record.modelled is None else home.measured & ~record.modelled
    return float(np.count_nonzero(recorded) * record.grid.interval_hours / 24)


def recorded_days(home: Home) -> float:
    """As `measured_days`, with no month of the year counted twice."""
    months = home.months
    return float(months.days @ months.once_weights) if home.record.modelled is None else measured_days(home)


def require_a_day(home: Home) -> None:
    if (days := measured_days(home)) < _SHORTEST_DAY:
        raise refusal(
            "site",
            "record_under_a_day",
            "it has only {length} of readings; give a whole day at least, and better a year",
            text="There are only {length} of readings. Give a whole day at least, and better a year.",
            length=days_text(days),
            days=days,
        )


def days_text(days: float) -> str:
    return f"{days:.0f} days" if days >= 1.5 else f"{days * 24:.3g} hours"


def record_warnings(home: Home) -> Iterator[Notice]:
    days = recorded_days(home)
    if round(days) < YEAR_DAYS and home.record.modelled is None:
        is_short = days < NEARLY_A_YEAR_DAYS
        yield caution(
            "scaled_to_a_year",
            "The record covers {length} of the year, scaled up to 365 days.{risk}",
            fields=["site"],
            unless=not is_short,
            length=days_text(days),
            risk=" Savings differ by season, so the verdict may be far off. Give a whole year." * is_short,
            days=days,
        )


def site_grounds(site: Site, home: Home, warning_codes: set[str]) -> list[str]:
    """What is weak in the record that an answer rests on."""
    days = recorded_days(home)
    applies = {
        "a generated sample": "generated_data" in warning_codes,
        "an estimated site": site.estimate is not None,
        f"only {days_text(days)} of the year": days < NEARLY_A_YEAR_DAYS,
    }
    return [ground for ground, is_so in applies.items() if is_so]


def on_grounds(headline: Sentence, weak_grounds: list[str]) -> Sentence:
    """The headline, opening with any weak grounds."""
    opening = (
        f"Going by {listed(weak_grounds)}, {headline.text[0].lower()}"
        if weak_grounds
        else headline.text[0].upper()
    )
    params = headline.params | {"weak_grounds": weak_grounds}
    return Sentence(code=headline.code, text=opening + headline.text[1:], params=params)
