"""The public holidays of a country or a region, from the `holidays` package."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from sizing.core.arrays import Ints
from sizing.core.messages import refusal
from sizing.timeseries.clock import date_of, day_number


def check_region(country: str, subdivision: str | None) -> None:
    """Refuse a country or subdivision that has no calendar, naming the request's field `holidays`."""
    import holidays  # slow to import, and few requests need it

    try:
        holidays.country_holidays(country)
    except NotImplementedError:
        raise refusal(
            "holidays.country",
            "unknown_country",
            "its holidays are not known; check the code, or give dates",
            text="That country's public holidays are not known. Check its code, or list the dates.",
        ) from None
    try:
        holidays.country_holidays(country, subdiv=subdivision)
    except NotImplementedError:
        choices = ", ".join(holidays.country_holidays(country).subdivisions) or "none"
        raise refusal(
            "holidays.subdivision",
            "unknown_subdivision",
            "unknown; those of {country} are: {known}",
            text="That state or region is not known. Those of {country} are: {known}.",
            country=country,
            known=choices,
        ) from None


def holiday_numbers(
    first_day: int, last_day: int, *, country: str | None, subdivision: str | None, dates: Iterable[date]
) -> Ints:
    """List `dates`, and the region's holidays in every year that the two days span, as days since 1970."""
    found = list(dates)
    if country:
        import holidays

        check_region(country, subdivision)
        years = range(date_of(first_day).year, date_of(last_day).year + 1)
        found.extend(holidays.country_holidays(country, subdiv=subdivision, years=years))
    return np.array([day_number(each) for each in found], np.int64)
