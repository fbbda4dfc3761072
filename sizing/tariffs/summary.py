"""A tariff in plain sentences."""

import calendar
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sizing.core.arrays import runs_of
from sizing.tariffs.demand import demand_charges_of
from sizing.tariffs.dynamic.formulas import has_series
from sizing.tariffs.schema import (
    DateRange,
    DemandCharge,
    PriceWindow,
    SpotFormula,
    TariffTerms,
    Tiers,
    TimeWindow,
)
from sizing.tariffs.term_warnings import uses_export_price
from sizing.tariffs.windows import WEEKDAYS, covers_all_time
from sizing.timeseries.series import Series

_MOST_PERIODS_NAMED, _MOST_WINDOWS_NAMED = 12, 12
_METERING = {
    "net_billing": "Import and export are priced separately",
    "net_billing_carryover": "Export is credited against energy charges alone",
    "net_metering_kwh": "Each price period is netted over the month, and a surplus is banked as kWh",
    "net_metering_money": "Each price period is netted over the month, and a surplus is credited as money",
    "net_metering_yearly": "The year's export offsets the year's import",
    "buy_all_sell_all": "The whole load is bought and all PV is sold",
}


def summarise(terms: TariffTerms) -> list[str]:
    sentences = list(
        _energy("Import", "costs", terms.import_per_kwh, terms.import_tiers, terms.import_windows)
    )
    if uses_export_price(terms) and terms.export_at_import_price:
        sentences.append("Export earns the price of import at the time")
    elif uses_export_price(terms):
        sentences += _energy(
            "Export", "earns", terms.export_per_kwh, terms.export_tiers, terms.export_windows
        )
    if circuit := terms.controlled_load:
        sentences += _energy("A controlled load", "costs", circuit.per_kwh, circuit.tiers, circuit.windows)
    return [f"{each}." for each in (*sentences, *_charges(terms), *_adjustments(terms), _metering(terms))]


def _energy(
    subject: str,
    verb: str,
    base: float | Series | SpotFormula,
    tiers: Tiers | None,
    windows: Sequence[PriceWindow],
) -> Iterator[str]:
    periods: dict[tuple[str | None, str], list[TimeWindow]] = defaultdict(list)
    for window in windows:
        periods[window.name, _price(window.per_kwh, window.tiers)].append(window)
    if len(periods) > _MOST_PERIODS_NAMED:
        prices = [window.per_kwh for window in windows]
        yield f"{subject} {verb} from {min(prices):g} to {max(prices):g} a kWh, in {len(periods)} periods"
    else:
        for (name, price), own in periods.items():
            yield f"{subject}{f' ({name})' if name else ''} {verb} {price}{_times(own)}"
    if not covers_all_time(windows):
        yield f"{subject} {verb} {_price(base, tiers)}{' at other times' * bool(windows)}"


def _price(price: float | Series | SpotFormula, tiers: Tiers | None) -> str:
    if isinstance(price, SpotFormula):
        limits = {"at least": price.lowest_per_kwh, "at most": price.highest_per_kwh}
        text = f"the spot price × {price.multiplier:g} + {price.adder_per_kwh:g} a kWh"
        text += _adder_windows(price)
        text += "".join(f", {words} {limit:g}" for words, limit in limits.items() if limit is not None)
    else:
        text = "the prices of a series" if isinstance(price, Series) else f"{price:g} a kWh"
    if not tiers:
        return text
    unit = "kWh" + " for each kW of the peak" * tiers.times_peak_kw
    span = f"a day over the {tiers.per}" if tiers.times_days and tiers.per != "day" else f"a {tiers.per}"
    steps = ", ".join(
        f"{step.per_kwh:g} above {step.above_kwh:g}"
        + (f" (or {step.at_most_kwh:g} kWh in all, if less)" if step.at_most_kwh else "")
        for step in tiers.steps
    )
    return f"{text}, then {steps} {unit} {span}"


def _adder_windows(price: SpotFormula) -> str:
    by_adder: dict[float, list[TimeWindow]] = defaultdict(list)
    for window in price.adder_windows:
        by_adder[window.per_kwh].append(window)
    return "".join(f" (+ {adder:g} instead{_times(own)})" for adder, own in by_adder.items())


def _times(windows: Sequence[TimeWindow]) -> str:
    if len(windows) > _MOST_WINDOWS_NAMED:
        return f", in {len(windows)} windows"
    texts = []
    for window in windows:
        hours = f"{window.start} to {window.end}" * ((window.start, window.end) != ("00:00", "24:00"))
        days = _spans([day in (window.weekdays or ()) for day in WEEKDAYS[:7]], calendar.day_abbr[:])
        holidays = "holidays" * ("holiday" in (window.weekdays or ()))
        texts.append(", ".join(filter(None, (hours, days, holidays, _season(window)))))
    return f": {'; '.join(texts)}" if texts and all(texts) else ""


def _season(season: DateRange) -> str:
    months = _spans([month in (season.months or ()) for month in range(1, 13)], calendar.month_abbr[1:])
    ends = season.first_date, season.last_date
    dates = " to ".join(f"{int(each[3:])} {calendar.month_abbr[int(each[:2])]}" for each in ends)
    return ", ".join(filter(None, (months, dates * (ends != ("01-01", "12-31")))))


def _spans(chosen: list[bool], names: Sequence[str]) -> str:
    runs = zip(*runs_of(np.array(chosen)), strict=True)
    return " and ".join(
        names[start] + f" to {names[stop - 1]}" * int(stop - start > 1) for start, stop in runs
    )


def _charges(terms: TariffTerms) -> Iterator[str]:
    if terms.no_feed_in_when_negative:
        yield "Export earns nothing while the spot price is negative"
    if terms.export_fee_per_kwh:
        yield f"Each kWh exported is charged {terms.export_fee_per_kwh:g}"
    if terms.standing_per_day:
        yield f"The standing charge is {terms.standing_per_day:g} a day"
    if terms.controlled_load and terms.controlled_load.standing_per_day:
        yield f"A controlled load's standing charge is {terms.controlled_load.standing_per_day:g} a day"
    for charge in terms.fixed_charges:
        season = f", {text}" if (text := _season(charge)) else ""
        yield f"{charge.name or 'Fixed charge'}: {charge.amount:g} a {charge.per}{season}"
    for demand in demand_charges_of(terms):
        blocks = "".join(f", {block.per_kw:g} above {block.above_kw:g} kW" for block in demand.blocks)
        price = f"{demand.per_kw:g} a {demand.per} for each kW of {_peak(demand, terms)}{blocks}"
        yield f"{demand.name or 'Demand'} costs {price}{_times(demand.windows)}"
        if ratchet := demand.ratchet:
            before = "the month before" if ratchet.months == 1 else f"the {ratchet.months} months before"
            flagged = _season(DateRange(months=ratchet.peak_months))
            counted = f", counting {flagged}" * bool(flagged)
            floor = f"{ratchet.share * 100:g}% of the highest peak of {before}{counted}"
            yield f"{demand.name or 'Demand'} is billed on at least {floor}"
    for span in ("day", "month", "year"):
        if minimum := getattr(terms, f"minimum_per_{span}"):
            yield f"The bill is at least {minimum:g} a {span}"


def _peak(charge: DemandCharge, terms: TariffTerms) -> str:
    if charge.per == "year":
        return f"the peak of the year to the end of {calendar.month_name[terms.true_up_month]}"
    if charge.mean_of_days > 1:
        return f"the mean of the month's {charge.mean_of_days} highest daily peaks"
    return "the month's peak"


def _adjustments(terms: TariffTerms) -> Iterator[str]:
    if terms.usage_discount:
        yield f"{terms.usage_discount * 100:g}% is taken off usage"
    if terms.bill_discount:
        yield f"{terms.bill_discount * 100:g}% is taken off all charges"
    if terms.tax_rate:
        yield f"Tax of {terms.tax_rate * 100:g}% is added to the charges, but not to credits for export"
    if terms.price_year and has_series(terms):
        yield f"A price series is read for {terms.price_year}"
    if terms.holidays:
        yield "Public holidays count as Sundays"
    if terms.window_utc_offset_minutes is not None:
        yield f"Hours are at UTC{terms.window_utc_offset_minutes / 60:+g} all year"


def _metering(terms: TariffTerms) -> str:
    text, month = _METERING[terms.metering], calendar.month_name[terms.true_up_month]
    if not uses_export_price(terms):
        return f"{text}; what is left at the end of {month} is paid {terms.true_up_per_kwh:g} a kWh"
    if terms.metering in ("net_billing", "buy_all_sell_all"):
        return text
    return f"{text}; credit left at the end of {month} is {terms.carried_credit}"
