"""Make a tariff's terms ready to bill a record, and say what must be known about the result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.site import SiteRecord
from sizing.site.months import BillingMonths, billing_months
from sizing.tariffs.bill import Biller
from sizing.tariffs.billing_years import billing_years
from sizing.tariffs.demand import lay_demand_charges
from sizing.tariffs.dynamic.price_series import check_same_clock, lay_prices
from sizing.tariffs.energy_prices import lay_energy_prices
from sizing.tariffs.fixed_charges import FixedLine, fixed_lines
from sizing.tariffs.look_backs import look_back_warnings
from sizing.tariffs.metering import Meter
from sizing.tariffs.schema import TariffTerms
from sizing.tariffs.term_warnings import check_terms, needs_true_up
from sizing.tariffs.terms import charge_factor, with_export_prices
from sizing.tariffs.windows import TariffCalendar
from sizing.timeseries.align import onto
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Series, resolve_energy

CONTROLLED_CHANNEL = "controlled_load_kwh"
_LONGEST_FILLED_GAP_MINUTES = 120
"""The same as a site's default for its own readings."""


class PreparedTariff(NamedTuple):
    biller: Biller
    record: SiteRecord
    """The site's record without any controlled load."""
    warnings: list[Notice]


def prepare_tariff(
    terms: TariffTerms, record: SiteRecord, context: Context, controlled: Series | None = None
) -> PreparedTariff:
    """Lay the terms on the record. `controlled` is the controlled load that the site's own data give, if
    any."""
    check_terms(terms)
    terms = with_export_prices(terms)
    months, calendar = billing_months(record), TariffCalendar(record.grid, terms)
    laid = lay_prices(terms, record, calendar, context)
    base_prices = laid.import_per_kwh, laid.export_per_kwh
    prices = lay_energy_prices(terms, base_prices, record, months, calendar, laid.export_paid_share)
    years = billing_years(months, len(record.days), terms.true_up_month)
    meter = Meter(terms, prices, years, calendar)
    warnings = [*laid.warnings, *_record_warnings(terms, record), *look_back_warnings(terms, record, months)]
    if needs_true_up(terms) and (warning := years.warning()):
        warnings.append(warning)
    controlled_lines: list[FixedLine] = []
    if terms.controlled_load:
        record, controlled_kwh = _take_controlled_load(terms, controlled, record, context)
        if controlled_kwh is None:
            warnings.append(
                note(
                    "controlled_load_not_billed",
                    "The tariff prices a controlled load, but its use is not known, so neither its energy "
                    "nor "
                    "its standing charge is billed.",
                    message="Give controlled_load_kwh or controlled_load_kwh_per_day.",
                    text="Enter its daily use to include it.",
                    fields=["tariff.controlled_load_kwh", "tariff.controlled_load_kwh_per_day"],
                )
            )
        else:
            controlled_lines = _controlled_lines(terms, controlled_kwh, record, months, calendar)
    demand = lay_demand_charges(terms, record, years, calendar)
    biller = Biller(meter, demand, fixed_lines(terms, record, months), controlled_lines, laid.spot)
    return PreparedTariff(biller, record, warnings)


def _take_controlled_load(
    terms: TariffTerms, of_site: Series | None, record: SiteRecord, context: Context
) -> tuple[SiteRecord, Floats | None]:
    """Give the record without the controlled load, and that load by interval if it is known."""
    grid, measured = record.grid, ~np.isnan(record.load_kwh)
    if terms.controlled_load_kwh_per_day is not None:
        return record, measured * (terms.controlled_load_kwh_per_day * grid.interval_hours / 24)
    if (series := terms.controlled_load_kwh or of_site) is None:
        return record, None
    trace = resolve_energy(series, context, CONTROLLED_CHANNEL, grid.clock.timezone)
    check_same_clock(grid, trace.grid, CONTROLLED_CHANNEL)
    kwh = fill_short_gaps(onto(trace, grid), grid, _LONGEST_FILLED_GAP_MINUTES)
    if record.source_interval is not None:
        kwh = np.where(np.isnan(kwh), kwh[record.source_interval], kwh)
    if terms.controlled_load_kwh and (missing := np.flatnonzero(np.isnan(kwh) & measured)).size:
        raise refusal(
            CONTROLLED_CHANNEL,
            "controlled_load_incomplete",
            "{intervals:count interval of the site has/intervals of the site have} no reading, from {first}; "
            "complete the series, or give controlled_load_kwh_per_day",
            text="The controlled load's readings have gaps, the first on {first:.10}. "
            "Complete them, or enter its daily use instead.",
            intervals=missing.size,
            first=grid.stamp(missing[0]).isoformat(),
        )
    kwh = np.nan_to_num(kwh) * measured
    taken_kwh = np.minimum(kwh, np.nan_to_num(record.load_kwh))
    if terms.controlled_load_kwh and taken_kwh.sum() < 0.9 * kwh.sum() and record.modelled is None:
        raise refusal(
            CONTROLLED_CHANNEL,
            "controlled_load_exceeds_load",
            "it is often more than the site's load, so it is not part of it; "
            "add it to the load, or give controlled_load_kwh_per_day",
            text="The controlled load is often more than the whole use, so it cannot be part of it. "
            "Add it to the readings, or enter its daily use instead.",
        )
    return replace(record, load_kwh=record.load_kwh - taken_kwh), taken_kwh


def _controlled_lines(
    terms: TariffTerms, kwh: Floats, record: SiteRecord, months: BillingMonths, calendar: TariffCalendar
) -> list[FixedLine]:
    assert terms.controlled_load
    circuit, flat = terms.controlled_load, np.ones(kwh.size)
    own = {
        "import_windows": circuit.windows,
        "import_tiers": circuit.tiers,
        "export_windows": [],
        "metering": "net_billing",
    }
    prices = lay_energy_prices(
        terms.model_copy(update=own), (circuit.per_kwh * flat, flat), record, months, calendar
    )
    sums, peak_kw = (
        prices.sums(kwh, kwh),
        np.maximum.reduceat(kwh, months.starts) / record.grid.interval_hours,
    )
    used = prices.bought.in_time_order(sums.import_kwh, sums.import_cost, peak_kw)
    standing = months.days * circuit.standing_per_day * charge_factor(terms)
    return [
        FixedLine("Controlled load", "kWh", used.kwh.sum(axis=(1, 2)), used.amount.sum(axis=(1, 2))),
        FixedLine("Controlled load, standing charge", "day", months.days * bool(standing.any()), standing),
    ]


def _record_warnings(terms: TariffTerms, record: SiteRecord) -> Iterator[Notice]:
    clock, offset = record.grid.clock, terms.window_utc_offset_minutes
    windows = terms.every_window()
    if (
        windows
        and offset is None
        and clock.timezone is None
        and clock.offset_minutes == 0
        and not clock.shifts
    ):
        yield caution(
            "windows_in_utc",
            "",
            message="The stamps are in UTC, so the tariff's windows were read in UTC. Give site.timezone.",
            text="The readings are timed in UTC, so the tariff's hours were read in UTC too, and may be "
            "hours off. Say which time zone the site is in.",
            fields=["site.timezone"],
        )
    if windows and offset is not None and not clock.anchored:
        yield note(
            "windows_on_site_clock",
            "The tariff's hours are at UTC{utc_offset_hours:+g} all year, but the record has no time zone, "
            "so they were read on its own clock.",
            message="Give site.timezone.",
            text="Say which time zone the site is in.",
            fields=["site.timezone"],
            utc_offset_hours=offset / 60,
        )
    if terms.metering == "buy_all_sell_all" and record.basis == "import_and_export":
        yield caution(
            "gross_metering_assumed",
            "The record's import was billed as the whole load, and its export as all the",
            message="PV. That is wrong if the home used any of its PV before the meter; "
            "then give load and PV.",
            text="solar output. That is wrong if you use any of your solar power yourself. "
            "In that case, use readings of your whole use and of the panels' output.",
            fields=["site.load_kwh", "site.pv_kwh"],
        )
