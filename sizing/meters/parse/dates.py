"""Parse a column of dates or times, and decide between day-first and month-first."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.core.errors import Choice, InputError
from sizing.core.messages import refusal
from sizing.core.schema import FIRST_YEAR, LAST_YEAR
from sizing.meters.parse.cells import Cells, rows_by_code
from sizing.meters.parse.date_formats import DateFormat, date_formats_of
from sizing.meters.refusals import check_times
from sizing.meters.registers import Source, quoted

DAY_SECONDS = 86400
_MOST_SHAPES = 3000
_MONTHS = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
_MONTH_FIRST_DAYS = _MONTHS.astype("datetime64[D]").astype(np.int64)
# Which of the three numbers are the year, the month and the day.
_ORDERS = {
    "dmy": ("third", "second", "first"),
    "mdy": ("third", "first", "second"),
    "ymd": ("first", "second", "third"),
}
_LAST_SHORT_YEAR = 69
Parts = dict[str, Ints]


@dataclass(frozen=True)
class Moments:
    days: Ints | None
    seconds: Ints | None
    """Since midnight."""
    offset_minutes: Ints | None = None
    end: "Moments | None" = None
    """Where each cell holds a range."""


class OpenDateOrderError(InputError):
    days: dict[str, int]
    """The day that one of the dates is, in each order."""


def day_numbers(years: Ints, months: Ints, days: Ints) -> tuple[Ints, Bools]:
    """Days since 1970, and which of them are real dates."""
    years = years.astype(np.int64)
    years = np.where(years < 100, years + np.where(years <= _LAST_SHORT_YEAR, 2000, 1900), years)
    is_real = (years >= FIRST_YEAR) & (years <= LAST_YEAR) & (months >= 1) & (months <= 12) & (days >= 1)
    index = np.where(is_real, (years - FIRST_YEAR) * 12 + months - 1, 0)
    numbers = _MONTH_FIRST_DAYS[index] + days - 1
    return numbers, is_real & (numbers < _MONTH_FIRST_DAYS[index + 1])


def typical_day_numbers(months: Ints, days: Ints) -> tuple[Ints, Bools]:
    """As `day_numbers`, in a year that stands for any: a leap year only if 29 February is among them."""
    return day_numbers(
        np.full(days.size, 2000 if ((months == 2) & (days == 29)).any() else 2001), months, days
    )


def _days_by_runs(years: Ints, months: Ints, days: Ints) -> tuple[Ints, Bools]:
    """As `day_numbers`, but worked out once for each run of rows that share a date."""
    changes = (days[1:] != days[:-1]) | (months[1:] != months[:-1]) | (years[1:] != years[:-1])
    firsts = np.flatnonzero(np.concatenate([[True], changes]))
    numbers, is_real = day_numbers(years[firsts], months[firsts], days[firsts])
    counts = np.diff(firsts, append=days.size)
    return np.repeat(numbers, counts), np.repeat(is_real, counts)


def _cell_shapes(cells: Cells) -> tuple[Ints, list[tuple[DateFormat, ...]]]:
    codes, firsts = cells.codes(by_shape=True)
    shapes = [date_formats_of(cells.text(row, "latin-1"), "latin-1") for row in firsts[:_MOST_SHAPES]]
    return np.minimum(codes, _MOST_SHAPES), [*shapes, ()]


def are_stamps(cells: Cells) -> Bools:
    codes, shapes = _cell_shapes(cells)
    return np.array([bool(each) for each in shapes])[codes]


def _check_cells(cells: Cells, is_bad: Bools, fault: str) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        check_times(is_bad[row : row + 1], cells.lines[row : row + 1], f"{quoted(cells.text(row))} {fault}")


def read_moments(cells: Cells, source: Source) -> Moments:
    codes, shapes = _cell_shapes(cells)
    counts = np.array([len(each) for each in shapes])[codes]
    _check_cells(cells, counts != max(counts[0], 1), "is not a date or time like the others")
    groups = list(rows_by_code(codes))
    start, *end = (
        _moments(cells, _pick_digits(cells, groups, [each[side] for each in shapes[: len(groups)]]), source)
        for side in range(counts[0])
    )
    return replace(start, end=end[0]) if end else start


def _pick_digits(cells: Cells, groups: list[Ints], shapes: list[DateFormat]) -> Parts:
    """Each part of the stamp for all cells, with -1 where a cell lacks it."""
    parts: Parts = {}
    text = cells.bytes
    for rows, shape in zip(groups, shapes, strict=True):
        starts = cells.starts[rows].astype(np.intp)
        found: dict[str, Any] = dict(shape.fixed)
        for name, (first, stop) in shape.places.items():
            number = np.zeros(rows.size, np.int16)
            for place in range(first, stop):
                number = number * 10 + (text[place:][starts] - ord("0"))
            found[name] = number
        if "sign" in found:
            found["sign"] = shape.fixed["sign"] + 1
        for name, value in found.items():
            if name not in parts:
                parts[name] = np.full(len(cells), -1, np.int16)
            parts[name][rows if len(groups) > 1 else slice(None)] = value
    return parts


def _moments(cells: Cells, parts: Parts, source: Source) -> Moments:
    days = _days(cells, parts, source) if "day" in parts or "first" in parts else None
    if "hour" not in parts:
        return Moments(days, None)
    if days is None:
        _check_cells(cells, parts["hour"] < 0, "has no time of day")
    seconds = _seconds(cells, parts)
    offsets = _offsets(cells, parts)
    if offsets is not None and "sign" in parts and _is_range_end(seconds, offsets):
        return Moments(days, seconds, None, Moments(None, -60 * offsets))
    if offsets is not None:
        _check_cells(cells, np.abs(offsets) > 14 * 60, "has an offset that no place has")
    return Moments(days, seconds, offsets)


def _is_range_end(seconds: Ints, offsets: Ints) -> bool:
    """In `00:00-00:30` what looks like an offset moves with the time."""
    return bool(
        (offsets <= 0).all() and np.mean((-offsets - seconds // 60) % 1440 <= 60) > 0.9 and np.ptp(offsets)
    )


def _seconds(cells: Cells, parts: Parts) -> Ints:
    """A spreadsheet drops the time at midnight, so a date alone among stamps is midnight."""
    hour, minute, second = (np.maximum(parts.get(name, 0), 0) for name in ("hour", "minute", "seconds"))
    if "half" in parts:
        hour = np.where((parts["half"] > 0) & (hour <= 12), hour % 12 + 12 * (parts["half"] - 1), hour)
    seconds = hour.astype(np.int64) * 3600 + minute * 60 + second
    _check_cells(cells, (seconds > 25 * 3600) | (minute > 59) | (second > 59), "is no time of day")
    return seconds


def _offsets(cells: Cells, parts: Parts) -> Ints | None:
    if "sign" not in parts and "zone_minutes" not in parts:
        return None
    absent = np.full(len(cells), -1, np.int16)
    sign, named = parts.get("sign", absent), parts.get("zone_minutes", absent)
    _check_cells(cells, (sign == -1) & (named == -1), "has no UTC offset, though others do")
    written = (sign - 1) * (
        parts.get("offset_hour", absent) * 60 + np.maximum(parts.get("offset_minute", 0), 0)
    )
    return np.where(sign == -1, named, written).astype(np.int64)


def _days(cells: Cells, parts: Parts, source: Source) -> Ints:
    absent: Ints = np.broadcast_to(-1, len(cells))
    days, is_real = _days_by_runs(*(parts.get(name, absent) for name in ("year", "month", "day")))
    if "first" in parts:
        rows = np.flatnonzero(parts["first"] >= 0)
        numbers = {name: parts[name][rows] for name in ("first", "second", "third", "mark")}
        order = (
            source.options.date_order
            or source.facts.get("date_order")
            or _find_order(numbers, cells.take(rows), source)
        )
        days[rows], is_real[rows] = _days_by_runs(*(numbers[name] for name in _ORDERS[order]))
        if not is_real[rows].all() and source.options.date_order:
            row = int(rows[is_real[rows].argmin()])
            raise refusal(
                "date_order",
                "wrong_date_order",
                "{line:place}: {cell} is no date in the order {order}; change date_order",
                text="{line:Place}: {cell} is no date in the chosen order of day, month and year. Choose "
                "another order.",
                line=cells.lines[row],
                cell=quoted(cells.text(row)),
                order=order,
            )
    _check_cells(
        cells, ~is_real, f"is not a date between {FIRST_YEAR} and {LAST_YEAR} in the order of the others"
    )
    return days


def _find_order(numbers: Parts, cells: Cells, source: Source) -> str:
    """The order in which most dates are real and, of those, in which most days follow one another."""
    key = (numbers["third"].astype(np.int64) * 100 + numbers["second"]) * 100 + numbers["first"]
    changes = np.flatnonzero(np.diff(key, prepend=-1))
    rows = np.sort(changes[np.unique(key[changes], return_index=True)[1]])
    readings = {
        order: day_numbers(*(numbers[name][rows] for name in names)) for order, names in _ORDERS.items()
    }
    scores = {
        order: (int(is_real.sum()), int((np.diff(np.sort(days)) == 1).sum()))
        for order, (days, is_real) in readings.items()
    }
    best = [order for order, score in scores.items() if score == max(scores.values())]
    if rows.size > 1 and rows.size == len(cells) and scores["dmy"][0] == scores["mdy"][0] == rows.size:
        # One row for each of 01/01, 01/02, 01/03 may as well be months as days.
        is_monthly = (numbers["first"] == 1).all() or (numbers["second"] == 1).all()
        best = ["dmy", "mdy"] if is_monthly and source.facts.get("layout") != "wide" else best
    if "dmy" in best and "mdy" in best and not numbers["mark"].all():
        days = {order: readings[order][0] for order in ("dmy", "mdy")}
        if readings["dmy"][1].all() and (days["dmy"] != days["mdy"]).any():
            differing = int((days["dmy"] != days["mdy"]).argmax())
            raise _open_order(
                cells, int(rows[differing]), {order: int(each[differing]) for order, each in days.items()}
            )
        return "dmy"
    source.facts["date_order"] = best[0]
    return best[0]


def _open_order(cells: Cells, row: int, days: dict[str, int]) -> InputError:
    labels = {order: f"{np.datetime64(day, 'D').item():%d %B %Y}".lstrip("0") for order, day in days.items()}
    error = refusal(
        "date_order",
        "date_order_needed",
        "{line:place}: {cell} may be {dates}, and no other date settles it; set date_order to dmy or mdy",
        text="{line:Place}: {cell} may be {dates}, and no other date settles it. Say which it is.",
        choices=[Choice(order, label) for order, label in labels.items()],
        kind=OpenDateOrderError,
        line=cells.lines[row],
        cell=quoted(cells.text(row)),
        dates=" or ".join(labels.values()),
    )
    assert isinstance(error, OpenDateOrderError)
    error.days = days
    return error
