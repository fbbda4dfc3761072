"""The series that a tariff's prices come from, and what its formulas make of them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.tariffs.schema import NETTED, SpotFormula, TariffTerms
from sizing.tariffs.terms import TermsInForce
from sizing.tariffs.windows import TariffCalendar
from sizing.timeseries.series import Series, Trace, resolve_series

NO_FEED_IN = "no_feed_in_when_negative"
SERIES_WORDS = {"import_per_kwh": "import", "export_per_kwh": "export", NO_FEED_IN: "spot"}
Each = TypeVar("Each")


def price_traces(terms: TariffTerms, timezone: str | None, context: Context) -> dict[str, Trace]:
    """Resolve each of the tariff's series as given, before any formula, by its field."""
    traces = {}
    for field in SERIES_WORDS:
        given = getattr(terms, field)
        series = getattr(given, "spot_per_kwh", given)
        if isinstance(series, Series):
            path = field if series is given else f"{field}.spot_per_kwh"
            traces[field] = replace(resolve_series(series, context, path, timezone), is_energy=False)
    return traces


def has_series(terms: TariffTerms) -> bool:
    return any(not isinstance(getattr(terms, field), int | float | None) for field in SERIES_WORDS)


def as_given(by_field: dict[str, Each], terms: TariffTerms) -> dict[str, Each]:
    """Leave out the export series where it is only a copy of the import's, so that warnings are not
    repeated."""
    is_copy = terms.export_at_import_price
    return {field: each for field, each in by_field.items() if not (is_copy and field == "export_per_kwh")}


def by_formula(
    price: object, trace: Trace, calendar: TariffCalendar, lay: Callable[[Trace], Floats]
) -> Floats:
    """Give the price of each interval of the calendar, onto which `lay` puts a series.

    The limits hold in the market's own intervals, so each adder is put on before any averaging.
    """
    if not isinstance(price, SpotFormula):
        return lay(trace)
    lowest, highest = -np.inf if price.lowest_per_kwh is None else price.lowest_per_kwh, price.highest_per_kwh

    def with_adder(adder: float) -> Floats:
        return lay(replace(trace, values=np.clip(trace.values * price.multiplier + adder, lowest, highest)))

    prices = outside = with_adder(price.adder_per_kwh)
    if not price.adder_windows:
        return prices
    pieces = calendar.pieces(price.adder_windows)
    adders = np.array([price.adder_per_kwh, *(each.per_kwh for each in price.adder_windows)])
    if price.lowest_per_kwh is None and highest is None:
        return prices + np.bincount(pieces.interval, pieces.share * (adders - adders[0])[pieces.windows[0]])
    for adder in np.setdiff1d(adders, adders[0]):
        share = np.bincount(pieces.interval, pieces.share * (adders == adder)[pieces.windows[0]])
        prices = prices + share * (with_adder(adder) - outside)
    return prices


def when_feed_in_is_paid(spot: Trace) -> Trace:
    """Give 1 while feed-in is paid and 0 while it is not, so that a mean is the share of the time."""
    return replace(spot, values=np.where(np.isnan(spot.values), np.nan, spot.values >= 0))


def check_dynamic_terms(terms: TariffTerms) -> None:
    has_tiers = terms.export_tiers or any(each.tiers for each in terms.export_windows)
    if terms.no_feed_in_when_negative and (has_tiers or terms.metering in NETTED):
        raise refusal(
            NO_FEED_IN,
            "no_feed_in_needs_plain_export",
            "it needs each kWh of export to be paid at its own time; leave it out, or the {obstacle}",
            text="A feed-in that stops at negative prices cannot be billed together with {obstacle}. Remove "
            "one of them.",
            obstacle="tiers on export" if has_tiers else "net metering",
        )


def dynamic_warnings(terms: TariffTerms) -> Iterator[Notice]:
    for direction in ("import", "export"):
        price = getattr(terms, f"{direction}_per_kwh")
        if isinstance(price, Series | SpotFormula) and getattr(terms, f"{direction}_windows"):
            yield caution(
                "windows_replace_spot",
                "In the hours of the {direction} price windows, their price is billed instead of the "
                "changing price, not on top of it.",
                message="For a fee on top, give {direction}_per_kwh as a formula with adder_windows.",
                text="If they are a grid fee, enter them as an addition to the spot price.",
                fields=[f"tariff.{direction}_windows", f"tariff.{direction}_per_kwh"],
                direction=direction,
            )


def price_year_warnings(in_force: TermsInForce, timezone: str | None, context: Context) -> Iterator[Notice]:
    """Note a `price_year` that these terms name, but that has no dated series to choose a year from."""
    terms = in_force.terms
    if terms.price_year is None or "price_year" in in_force.inherited:
        return
    if all(trace.typical_year for trace in price_traces(terms, timezone, context).values()):
        yield note(
            "unused_input",
            "",
            message="These terms have no dated series of prices, so price_year {year} changes none of them.",
            text="These prices do not come from a list of dated prices, so choosing the year {year} does not "
            "change them.",
            fields=["tariff.price_year"],
            year=terms.price_year,
        )
