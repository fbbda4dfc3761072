"""Find and read the columns that give each row's time."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution, refusal
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Cells
from sizing.meters.parse.dates import DAY_SECONDS, Moments, day_numbers, read_moments, typical_day_numbers
from sizing.meters.refusals import NotMeterDataError, check_times
from sizing.meters.registers import (
    Source,
    Times,
    commonest,
    quoted,
    usual_spacing,
)
from sizing.meters.table.columns import Column
from sizing.meters.table.stamps.day_intervals import times_of_ordinals
from sizing.meters.table.stamps.interval_bounds import (
    inclusive_ends,
    marks_end,
    starts_on_new_clock,
    stated_lengths,
    with_closing_midnights,
)
from sizing.meters.table.stamps.unnamed_stamps import (
    changing_durations,
    counts_through_the_day,
    rises_evenly,
    seconds_by_the_sun,
    seconds_of_numbered_year,
    unnamed_date_parts,
)
from sizing.timeseries.clock import day_number, standard_offset_minutes

_SERIAL_OF_1970 = 25569
_SERIAL_RANGE = (20_000, 80_000)
_UNIX_RANGE, _UNIX_2000 = (3e8, 4e9), 946_684_800


class StampReader:
    """Reads a table's times, and notes which columns that took."""

    def __init__(self, columns: list[Column], source: Source) -> None:
        self._columns, self._source = columns, source
        self.used = {column for column in columns if column.kind in ("date", "clock")}
        self.is_typical_year = False
        self._lines = columns[0].table.sheet.lines[columns[0].table.rows]
        self._headers, self._has_times_only = "", False
        self._unnamed_parts = {} if self.used else unnamed_date_parts(columns)

    def days(self) -> Ints:
        """For a table with one row a day."""
        days = self._dates()[0].days
        assert days is not None
        return days

    def times(self) -> Times:
        start, end = self._dates()
        assert start.days is not None
        if start.seconds is None or not start.seconds.any():
            days = start.days
            clocks = [
                each for each in self._columns if each.kind == "clock" and not each.says(words.DURATION)
            ]
            if clocks:
                start, end = self._with_clocks(start, end, clocks)
            elif (
                counted := self._part("hour")
                or self._part("period")
                or self._part("clock")
                or self._unnamed_time(days)
            ):
                return self._counted(days, counted)
        return self._times(start, end or start.end)

    def _start_and_end(self, columns: list[Column]) -> tuple[Column, Column | None]:
        ends = [each for each in columns if each.says(words.END) and not each.says(words.START)]
        others = sorted((each for each in columns if each not in ends), key=self._precedence)
        self._headers += " " + (others or ends)[0].words
        return (others[0], ends[0] if ends else None) if others else (ends[0], None)

    def _precedence(self, column: Column) -> tuple[bool, bool, bool]:
        """Among several stamps: a start, then one with a time of day, then local time before UTC."""
        times_of_day = {
            text.partition(":")[0][-2:] + text.partition(":")[2] for text in column.sample if ":" in text
        }
        lacks_time = not column.header or len(times_of_day) < min(2, len(set(column.sample)))
        return not column.says(words.START), lacks_time, column.says(words.UTC)

    def _dates(self) -> tuple[Moments, Moments | None]:
        dated = [column for column in self._columns if column.kind == "date"]
        dated = [column for column in dated if not column.says(words.BOOKKEEPING)] or dated
        # A column that never changes gives the period of the whole file.
        dated = [column for column in dated if len(set(column.sample)) > 1] or dated
        if not dated:
            return self._from_parts() or self._from_option() or self._from_numbers(), None
        first, last = self._start_and_end(dated)
        start = read_moments(_filled_down(first.cells()), self._source)
        if start.days is None:
            raise refusal(
                "file",
                "no_dates",
                "{column} has no dates; give a date on each row",
                column=quoted(first.name),
            )
        return start, read_moments(_filled_down(last.cells()), self._source) if last else None

    def _part(self, name: str) -> Column | None:
        pattern = words.DATE_PARTS[name]
        named = (each for each in self._columns if each.kind == "number" and pattern.fullmatch(each.words))
        return next(named, self._unnamed_parts.get(name))

    def _numbers(self, column: Column) -> Floats:
        self.used.add(column)
        values = column.cells().any_numbers()
        check_times(~(np.abs(values) < 1e15), self._lines, f"{quoted(column.name)} is not a number")
        return values

    def _whole(self, column: Column) -> Ints:
        values = self._numbers(column)
        is_bad = (values % 1 != 0) | (values < 0) | (values > 9999)
        check_times(is_bad, self._lines, f"{quoted(column.name)} is not a whole number in range")
        return values.astype(np.int64)

    def _from_parts(self) -> Moments | None:
        year, month, day, day_of_year = map(self._part, ("year", "month", "day", "day_of_year"))
        ones = np.ones(self._lines.size, np.int64)
        if month and day:
            months, days = self._whole(month), self._whole(day)
            self.is_typical_year = year is None
            numbers, is_real = (
                day_numbers(self._whole(year), months, days) if year else typical_day_numbers(months, days)
            )
        elif year and day_of_year:
            numbers, is_real = day_numbers(self._whole(year), ones, ones)
            is_real &= np.isin(self._whole(day_of_year), range(1, 367))
            numbers += self._whole(day_of_year) - 1
        else:
            return None
        check_times(~is_real, self._lines, "the year, month and day are not a date")
        return Moments(numbers, None)

    def _from_option(self) -> Moments | None:
        """Times alone start on the caller's day, and go on to the next each time that they pass midnight."""
        clock = next((each for each in self._columns if each.kind == "clock"), None)
        if clock is None or any(each.says(words.TIME) and each.kind == "number" for each in self._columns):
            return None
        first_day = self._first_day()
        seconds = read_moments(clock.cells(), self._source).seconds
        assert seconds is not None
        midnights = np.round(-np.diff(seconds, prepend=seconds[0]) / DAY_SECONDS).astype(np.int64)
        return Moments(first_day + np.cumsum(midnights), None)

    def _first_day(self) -> int:
        if (day := self._source.options.day) is None:
            raise refusal(
                "day",
                "day_needed",
                "the file has times but no date; set day to the date of its first row, such as 2025-01-31",
                text="The file has times but no date. Say which day it begins on.",
                kind=NotMeterDataError,
            )
        self._has_times_only, self._source.facts["dates"] = True, "the option"
        return day_number(day)

    def _from_uptime(self, since_midnight: Ints) -> Moments:
        days, seconds = np.divmod(since_midnight, DAY_SECONDS)
        days += self._first_day() - days[0]
        self._source.account.warn(
            caution(
                "clock_assumed",
                "The file counts seconds and gives no time of day. Its readings were taken to be solar "
                "output that peaks at noon, standard time, which may be an hour or two out.",
            )
        )
        zone = self._source.options.timezone
        return Moments(days, seconds, np.full_like(days, standard_offset_minutes(zone)) if zone else None)

    def _from_numbers(self) -> Moments:
        """A spreadsheet's serial days, Unix time in seconds or milliseconds, or a device's uptime."""
        numeric = [each for each in self._columns if each.kind == "number"]
        named = [each for each in numeric if each.says(words.TIME) or (each.index == 0 and not each.header)]
        named = named or [each for each in numeric if rises_evenly(each)]
        for column in sorted(named, key=lambda each: each.says(words.END)):
            values = self._numbers(column)
            if (seconds := seconds_of_numbered_year(values)) is not None:
                self.is_typical_year, self._source.facts["dates"] = True, "row number"
                first_day = typical_day_numbers(*np.ones((2, 1), np.int64))[0]
                return Moments(first_day + seconds // DAY_SECONDS, seconds % DAY_SECONDS)
            # Unix time from before 2000 is a weather station's or a model's, and falls on whole minutes.
            is_uptime = values.max() < (_UNIX_2000 if (values % 60).any() else _UNIX_RANGE[0])
            if (
                is_uptime
                and (seconds := seconds_by_the_sun(values, [each for each in numeric if each is not column]))
                is not None
            ):
                return self._from_uptime(seconds)
            for (low, high), scale, zero, kind in (
                (_SERIAL_RANGE, DAY_SECONDS, _SERIAL_OF_1970, "spreadsheet serial"),
                (_UNIX_RANGE, 1, 0, "unix"),
                ((1000 * _UNIX_RANGE[0], 1000 * _UNIX_RANGE[1]), 1e-3, 0, "unix"),
            ):
                if low < np.median(values) < high:
                    check_times((values <= low) | (values >= high), self._lines, "the stamp is out of range")
                    self.used.update(named)
                    self._headers, self._source.facts["dates"] = column.words, kind
                    days, seconds = np.divmod(np.round((values - zero) * scale).astype(np.int64), DAY_SECONDS)
                    return Moments(days, seconds, np.zeros_like(days) if kind == "unix" else None)
        raise refusal(
            "file",
            "no_dates",
            "no column holds dates; add one with stamps such as 2025-01-31 23:30",
            kind=NotMeterDataError,
        )

    def _with_clocks(
        self, start: Moments, end: Moments | None, clocks: list[Column]
    ) -> tuple[Moments, Moments | None]:
        first, last = self._start_and_end(clocks)
        start = replace(read_moments(first.cells(), self._source), days=start.days)
        if last is None:
            return start, None
        return start, replace(read_moments(last.cells(), self._source), days=end.days if end else None)

    def _unnamed_time(self, days: Ints) -> Column | None:
        return next(
            (each for each in self._columns if each not in self.used and counts_through_the_day(each, days)),
            None,
        )

    def _counted(self, days: Ints, column: Column) -> Times:
        """The time of day as a number: an hour, a period, a fraction of the day, or 2330."""
        self._headers += " " + column.words
        values, minute = self._numbers(column), self._part("minute")
        is_hour = bool(words.DATE_PARTS["hour"].fullmatch(column.words))
        if (values % 1).any() and values.min() >= 0 and values.max() <= 24:
            return self._times(Moments(days, _seconds_of_fractions(values)), None)
        counts = self._whole(column)
        if minute:
            hours = counts - (counts.min() == 1 and counts.max() == 24)
            check_times((hours > 24) | (self._whole(minute) > 60), self._lines, "there is no such time")
            return self._times(Moments(days, hours * 3600 + self._whole(minute) * 60), None)
        within_hour = self._part("period") if is_hour else None
        if within_hour and (parts := self._whole(within_hour)).max() in (2, 4, 12) and parts.min() == 1:
            hours, step = counts - (counts.min() == 1), 3600 // int(parts.max())
            return self._times(Moments(days, hours * 3600 + (parts - 1) * step), None)
        if 100 <= counts.max() <= 2400 and (counts % 100 < 60).all():
            return self._times(Moments(days, counts // 100 * 3600 + counts % 100 * 60), None)
        if counts.max() <= 23 and (counts.min() == 0 or column.says(words.START)):
            return self._times(Moments(days, counts * 3600), None)
        ordinals = counts + (counts.min() == 0)
        return times_of_ordinals(
            days, ordinals, self._lines, self._source, 60 if is_hour and counts.max() <= 25 else None
        )

    def _times(self, start: Moments, end: Moments | None) -> Times:
        assert start.days is not None
        if start.seconds is not None and _counts_hours(start):
            step = max(usual_spacing(start.seconds), 60)
            return times_of_ordinals(start.days, start.seconds // step, self._lines, self._source, step // 60)
        seconds = start.days * DAY_SECONDS + (0 if start.seconds is None else start.seconds)
        offsets = start.offset_minutes
        if offsets is None and (words.UTC.search(self._headers) or any(map(_names_utc, self._columns))):
            offsets = np.zeros_like(seconds)
        if end is not None and (lengths := stated_lengths(seconds, start, end)) is not None:
            self._source.facts["stamps"] = "start and end"
            if offsets is None:
                seconds = starts_on_new_clock(seconds, lengths, end, self._source.options.timezone)
            return Times(seconds, self._lines, offsets, lengths)
        if (
            not words.START.search(self._headers)
            and self._source.options.stamps != "start"
            and (ends := inclusive_ends(seconds)) is not None
        ):
            self._source.facts.update(stamps="end", stamps_known_from="their last minute")
            return Times(ends, self._lines, offsets, None, True)
        closes_day = start.seconds is not None and bool((start.seconds == DAY_SECONDS).any())
        # A logger that is some seconds late still opens and closes its days.
        late = seconds % 60 if (seconds[:9] % 60).any() and usual_spacing(seconds[:99]) > 240 else 0
        moved = with_closing_midnights(on_time := seconds - late)
        lengths = self._stated_durations(moved)
        lengths = changing_durations(self._columns) if lengths is None else lengths
        is_end = marks_end(moved, lengths, closes_day or moved is not on_time, self._headers, self._source)
        return Times(
            moved + late, self._lines, offsets, lengths, is_end, is_dated_by_caller=self._has_times_only
        )

    def _stated_durations(self, seconds: Ints) -> Ints | None:
        column = next(
            (each for each in self._columns if each.says(words.DURATION) and each.kind == "number"), None
        )
        if column is None:
            return None
        values, spacing = (
            np.nan_to_num(column.cells().numbers(".")[0]).clip(0, DAY_SECONDS),
            usual_spacing(seconds),
        )
        for seconds_in_unit in (60, 1):
            lengths = np.round(values * seconds_in_unit).astype(np.int64)
            if commonest(lengths) == spacing and lengths.all() and not (lengths % 60).any():
                self.used.add(column)
                return lengths // 60
        return None


def _names_utc(column: Column) -> bool:
    return column.says(words.ZONE) and {text.upper() for text in column.sample} == {"UTC"}


def _seconds_of_fractions(values: Floats) -> Ints:
    """A share of the day, decimal hours, or 13.45 for a quarter to two."""
    if values.max() <= 1:
        return np.round(values * DAY_SECONDS).astype(np.int64)
    hours, hundredths = np.divmod(np.round(values * 100).astype(np.int64), 100)
    if hundredths.max() < 60 and (hundredths % 25).any() and not (hundredths % 5).any():
        return hours * 3600 + hundredths * 60
    return np.round(values * 3600).astype(np.int64)


def _counts_hours(moments: Moments) -> bool:
    """01:00 to 24:00 may be hour numbers, which run to 23:00 or 25:00 when the clock changes."""
    assert moments.seconds is not None
    last = moments.seconds.max()
    is_hourly = (
        moments.offset_minutes is None
        and moments.seconds.min() == 3600
        and not (moments.seconds % 3600).any()
    )
    return bool(last > DAY_SECONDS or (last == DAY_SECONDS and is_hourly))


def _filled_down(cells: Cells) -> Cells:
    """Some sheets give the date only on a day's first row."""
    if cells.filled.all():
        return cells
    rows = np.maximum.accumulate(np.where(cells.filled, np.arange(len(cells)), 0))
    return replace(cells.take(rows), lines=cells.lines)
