"""Price tables whose clock or unit only their publisher's documentation gives.

ENTSO-E and Nord Pool stamp in the zone that the first header names, and `CET` has summer time. California's
utilities publish export rates in the form of the state's MIDAS database, which is in UTC.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import refusal
from sizing.meters.formats.prices import price_register
from sizing.meters.limits import MOST_REGISTERS, MOST_VALUES, check_limit
from sizing.meters.parse.cells import Cells, Sheet, rows_by_code
from sizing.meters.parse.dates import DAY_SECONDS, Moments, read_moments
from sizing.meters.parse.numbers import find_decimal_mark, is_number, read_numbers
from sizing.meters.refusals import damaged, no_readings
from sizing.meters.registers import Register, Source, Times, quoted
from sizing.meters.stated_units import stated_unit
from sizing.timeseries.clock_changes import place_in_zone

_ZONES = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon", "UTC": "UTC"}
_FIRST_HEADER = re.compile(rf"(MTU|Delivery Start) \(({'|'.join(_ZONES)})(?:/\w+)?\)")
# Marks on the stamps near a clock change, which the rows' order makes needless; and "not expected".
_NOISE = re.compile(rb"(?<=:\d\d) \((?:[CEW]ES?T/?)+\)|\bn/e\b|(?<=\d) [A-Z]{3}(?=\"|\r?$)", re.MULTILINE)
_MAIN_AUCTION = ("", "Without Sequence", "Sequence 1", "Sequence Sequence 1")
_MIDAS_COLUMNS = ("datestart", "timestart", "timeend", "value", "unit")
_MIDAS_ID = re.compile(r"US[A-Z]{2}-(\w\w)(\w\w)-")


def _headers(sheet: Sheet) -> tuple[list[str], int]:
    """And the first row below them. Nord Pool's workbook has the areas above the quantities."""
    headers = sheet.row(0)
    if sheet.row_count > 1 and not (below := sheet.row(1))[0] and not any(map(is_number, below)):
        return [f"{one} {other}".strip() for one, other in zip(headers, below, strict=False)], 2
    return headers, 1


def is_market_table(sheet: Sheet) -> bool:
    is_stamped = sheet.row_count > 1 and _FIRST_HEADER.fullmatch(sheet.row(0, 1)[0])
    return bool(is_stamped) and any("price" in each.lower() for each in _headers(sheet)[0])


def read_market_table(sheet: Sheet, source: Source) -> list[Register]:
    sheet = Sheet(_NOISE.sub(b"", sheet.content), sheet.separator)
    headers, first_row = _headers(sheet)
    match = _FIRST_HEADER.fullmatch(headers[0])
    assert match
    is_entsoe, zone = match[1] == "MTU", _ZONES[match[2]]
    source.facts.update(format="entsoe" if is_entsoe else "nord_pool", stamps="start and end")
    if zone != "UTC" and not source.options.timezone:
        source.facts["timezone"] = zone
    rows = _filled_rows(sheet, first_row)
    columns = [at for at in range(1, len(headers)) if np.isfinite(sheet.column(at, rows).any_numbers()).any()]
    decimal = find_decimal_mark([sheet.column(at, rows) for at in columns], sheet.separator, source)
    groups = list(_auctions(sheet, headers, rows))
    check_limit(len(groups) * len(columns), MOST_REGISTERS, "registers", "download fewer areas")
    check_limit(rows.size * len(columns), MOST_VALUES, "readings in all")
    registers = []
    for suffix, group in groups:
        times, kept = _market_times(sheet, group, is_entsoe, zone, source)
        for at in columns:
            prices = read_numbers(sheet.column(at, kept), decimal, quoted(headers[at]))
            if not np.isnan(prices).all():
                unit = _market_unit(sheet, headers, at, kept)
                register = price_register(headers[at] + suffix, times, prices, unit)
                registers.append(replace(register, origin={"column": at + 1}))
    if not registers:
        raise no_readings("the table has no prices", "download a period that has some")
    return registers


def _filled_rows(sheet: Sheet, first_row: int) -> Ints:
    rows = np.arange(first_row, sheet.row_count)
    rows = rows[sheet.column(0, rows).filled]
    if not rows.size:
        raise no_readings("the table has no prices", "download a period that has some")
    return rows


def _auctions(sheet: Sheet, headers: list[str], rows: Ints) -> Iterator[tuple[str, Ints]]:
    """The rows of each area and auction, with what to add to their channels' names."""
    areas, sequences = (
        sheet.column(headers.index(name) if name in headers else len(headers), rows)
        for name in ("Area", "Sequence")
    )
    by_area = list(_by_text(areas))
    for area, places in by_area:
        others = [(text, at) for text, at in _by_text(sequences.take(places)) if text not in _MAIN_AUCTION]
        main = np.setdiff1d(np.arange(places.size), np.concatenate([places[:0], *(at for _, at in others)]))
        for sequence, at in [("", main)] * bool(main.size) + others:
            yield f" {area}" * (len(by_area) > 1) + f" {sequence}".rstrip(), rows[places[at]]


def _by_text(cells: Cells) -> Iterator[tuple[str, Ints]]:
    codes, firsts = cells.codes()
    check_limit(firsts.size, MOST_REGISTERS, "registers", "download fewer areas or rates")
    return zip(cells.take(firsts).texts(), rows_by_code(codes), strict=True)


def _market_times(sheet: Sheet, rows: Ints, is_range: bool, zone: str, source: Source) -> tuple[Times, Ints]:
    """And the rows that are left, since a table may have a blank one for the hour that the clock skips."""
    start = _moments(sheet.column(0, rows), "dmy", source)
    end = start.end if is_range else _moments(sheet.column(1, rows), "dmy", source)
    seconds, lengths = _starts_and_lengths(start, start, end, int(sheet.lines[rows[0]]))
    axis, is_skipped = place_in_zone(seconds // 60, zone)
    offsets = None if "timezone" in source.facts else seconds // 60 - axis
    return Times(seconds, sheet.lines[rows], offsets, lengths).take(~is_skipped), rows[~is_skipped]


def _moments(cells: Cells, date_order: str, source: Source) -> Moments:
    return read_moments(cells, replace(source, facts={"date_order": date_order}))


def _starts_and_lengths(date: Moments, start: Moments, end: Moments | None, line: int) -> tuple[Ints, Ints]:
    if date.days is None or start.seconds is None or end is None or end.seconds is None:
        raise damaged("the row lacks its date, start or end", line)
    # No period is over an hour, so whole hours are a clock change or midnight. An end may be inclusive.
    lengths = ((end.seconds - start.seconds + 30) // 60 - 1) % 60 + 1
    return date.days * DAY_SECONDS + start.seconds, lengths + (lengths % 5 == 4)


def _market_unit(sheet: Sheet, headers: list[str], column: int, rows: Ints) -> str | None:
    """Both price a MWh, though some headers give only the currency, or leave it to a column."""
    header = headers[column]
    unit = stated_unit(header)
    if "price" not in header.lower() or (unit and not unit.startswith("per ")):
        return unit
    has_column = "Currency" in headers
    currencies = sheet.column(headers.index("Currency"), rows).sample().texts() if has_column else []
    if len(set(currencies)) > 1:
        raise refusal(
            "file",
            "mixed_currencies",
            "the prices change currency; download each currency's period by itself",
        )
    return stated_unit(f"{header} {''.join(currencies[:1])}/MWh")


def is_midas_table(sheet: Sheet) -> bool:
    headers = [each.lower() for each in sheet.row(0, 30)] if sheet.row_count > 1 else [""]
    return headers[0] in ("rin", "ratelookupid") and set(_MIDAS_COLUMNS) <= set(headers)


def read_midas_table(sheet: Sheet, source: Source) -> list[Register]:
    """A channel for each rate's delivery and generation parts, and one for their sum."""
    source.facts.update(format="midas", stamps="start and end")
    headers, rows = [each.lower() for each in sheet.row(0, 30)], _filled_rows(sheet, 1)
    rates = list(_by_text(sheet.column(0, rows)))
    has_plans = len({rate[9:] for rate, _ in rates}) > 1
    registers, parts = [], {}
    for rate, places in rates:
        date, start, end, values, units = (
            sheet.column(headers.index(each), rows[places]) for each in _MIDAS_COLUMNS
        )
        days, opens, closes = (_moments(cells, "mdy", source) for cells in (date, start, end))
        seconds, lengths = _starts_and_lengths(days, opens, closes, int(date.lines[0]))
        times = Times(seconds, date.lines, np.zeros_like(seconds), lengths)
        stated = {stated_unit(text) for text, _ in _by_text(units)}
        if len(stated) > 1:
            raise refusal(
                "file",
                "mixed_units",
                "rate {name} mixes units; keep only its rows of prices per kWh",
                name=quoted(rate),
            )
        prices = read_numbers(values, find_decimal_mark([values], sheet.separator, source), "Value")
        part, plan = _midas_part(rate), f" {rate[10:]}" * has_plans
        registers.append(price_register(part + plan, times, prices, stated.pop()))
        parts[part, plan] = registers[-1]
    for (part, plan), delivery in parts.items():
        if part == "delivery_rate" and (generation := parts.get(("generation_rate", plan))):
            registers.append(replace(delivery, tag=f"total_rate{plan}", values=_sum(delivery, generation)))
    return registers


def _midas_part(rate: str) -> str:
    """A rate's number names its distributor and then its supplier, with XX for one that has no part in it."""
    match = _MIDAS_ID.match(rate)
    return (
        "price"
        if not match or "XX" not in match.groups()
        else "delivery_rate"
        if match[2] == "XX"
        else "generation_rate"
    )


def _sum(one: Register, other: Register) -> Floats:
    if one.stated_unit != other.stated_unit:
        raise damaged("delivery and generation are in different units")
    _, here, there = np.intersect1d(one.times.seconds, other.times.seconds, return_indices=True)
    total = np.full(one.values.size, np.nan)
    total[here] = one.values[here] + other.values[there]
    return total
