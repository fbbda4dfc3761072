"""An EnergyPlus weather file (EPW), as a typical year on the site's standard time.

Eight lines of header are followed by a row for each hour, numbered 1 to 24 by its end.
"""

import re

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution
from sizing.meters.formats.pvgis import as_hourly_means
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.dates import DAY_SECONDS, typical_day_numbers
from sizing.meters.parse.numbers import read_numbers
from sizing.meters.refusals import damaged
from sizing.meters.registers import Register, Source, Times, first_line
from sizing.timeseries.clock import DAY_MINUTES

# Each channel's column, unit, and mark of a missing reading. An hour's Wh/m2 is its mean W/m2.
_CHANNELS = {
    "ghi_wm2": (13, "W/m2", 9999),
    "air_temperature_c": (6, "°C", 99.9),
    "dni_wm2": (14, "W/m2", 9999),
    "dhi_wm2": (15, "W/m2", 9999),
    "wind_speed_ms": (21, "m/s", 999),
}
_HEADER_ROWS = 8
_MOST_NOON_ERROR_MINUTES = 45
_LEAST_DAYS_TO_JUDGE_NOON = 28


def is_epw(sheet: Sheet) -> bool:
    return (
        sheet.row_count > _HEADER_ROWS
        and sheet.row(0, 1)[0].upper() == "LOCATION"
        and sheet.row(_HEADER_ROWS - 1, 1)[0].upper() == "DATA PERIODS"
    )


def read_epw(sheet: Sheet, source: Source) -> list[Register]:
    latitude, longitude, zone_hours = _location(sheet)
    source.facts.update(format="epw", stamps="end", latitude_deg=latitude, longitude_deg=longitude)
    rows = np.arange(_HEADER_ROWS, sheet.row_count)
    rows = rows[sheet.has_text(rows)]
    if not rows.size:
        raise damaged("the weather file has no readings", _HEADER_ROWS + 1)
    if line := first_line(sheet.widths[rows] < 22, sheet.lines[rows]):
        raise damaged("the row is cut short", line)
    seconds, step = _starts(sheet, rows)
    channels = {}
    for name, (column, _, missing) in _CHANNELS.items():
        values = read_numbers(sheet.column(column, rows), ".", name) + 0.0
        if (values < missing).any():
            channels[name] = np.where(values < missing, values, np.nan)
    if not channels:
        raise damaged("every reading is marked as missing", _HEADER_ROWS + 1, "download another weather file")
    offset = round(60 * zone_hours)
    if "ghi_wm2" in channels:
        late = _minutes_late(seconds + 30 * step, channels["ghi_wm2"], longitude, offset)
        # PVGIS names the site's zone in its header, but writes its rows in UTC.
        if sheet.row(0, 5)[4] == "ECMWF/ERA" and abs(late + offset) < abs(late):
            source.account.note(
                "The weather file's rows are in UTC, and were moved to the site's standard time."
            )
            seconds, late = seconds + 60 * offset, late + offset
        _warn_if_late(late, seconds.size * step, source)
    if (minute := _sampled_minute(sheet)) is not None and step == 60:
        channels |= {
            name: as_hourly_means(each, seconds, minute) for name, each in channels.items() if "wm2" in name
        }
    times = Times(seconds, sheet.lines[rows], np.full(rows.size, offset), np.full(rows.size, step))
    return [
        Register(
            "keep", times, channels[name], None, {"column": at + 1}, name, typical_year=True, stated_unit=unit
        )
        for name, (at, unit, _) in _CHANNELS.items()
        if name in channels
    ]


def _location(sheet: Sheet) -> tuple[float, float, float]:
    """Counted from the end of the line, since a place's name may hold a comma."""
    try:
        latitude, longitude, zone_hours, _ = map(float, [cell for cell in sheet.row(0, 40) if cell][-4:])
    except ValueError:
        latitude = longitude = zone_hours = np.nan
    if not (
        abs(latitude) <= 90 and abs(longitude) <= 180 and abs(zone_hours) <= 14 and sheet.widths[0] >= 10
    ):
        raise damaged("LOCATION must end in latitude, longitude, time zone and elevation", 1, "correct it")
    return latitude, longitude, zone_hours


def _starts(sheet: Sheet, rows: Ints) -> tuple[Ints, int]:
    """Each month may be of another year, so all are put in one. Rows within an hour count by their order."""
    per_hour = [*sheet.row(_HEADER_ROWS - 1, 3), "", ""][2]
    if per_hour not in ("1", "2", "3", "4", "6", "12", "60"):
        raise damaged("DATA PERIODS must give the rows in an hour, such as 1", _HEADER_ROWS, "correct it")
    months, days, hours = (
        np.nan_to_num(read_numbers(sheet.column(at, rows), ".", "the date")).clip(0, 99).astype(np.int64)
        for at in (1, 2, 3)
    )
    numbers, is_real = typical_day_numbers(months, days)
    is_real &= (hours >= 1) & (hours <= 24)
    if line := first_line(~is_real, sheet.lines[rows]):
        raise damaged("there is no such month, day and hour from 1 to 24", line, "correct it")
    step = 60 // int(per_hour)
    return numbers * DAY_SECONDS + (hours - 1) * 3600 + np.arange(rows.size) % int(per_hour) * step * 60, step


def _minutes_late(middle_seconds: Ints, ghi_wm2: Floats, longitude_deg: float, offset_minutes: int) -> float:
    """How long after mean solar noon the sunlight is centred."""
    solar_minutes = middle_seconds / 60 - offset_minutes + 4 * longitude_deg
    centre = np.nansum(ghi_wm2 * np.exp(2j * np.pi * (solar_minutes / DAY_MINUTES - 0.5)))
    return float(np.angle(centre) / (2 * np.pi) * DAY_MINUTES)


def _warn_if_late(late_minutes: float, record_minutes: int, source: Source) -> None:
    if (
        abs(late_minutes) > _MOST_NOON_ERROR_MINUTES
        and record_minutes >= _LEAST_DAYS_TO_JUDGE_NOON * DAY_MINUTES
    ):
        source.account.warn(
            caution(
                "sun_off_clock",
                "The weather file's sunlight is centred {minutes:.0f} minutes from solar noon. Check the "
                "time zone and longitude on its first line.",
                minutes=abs(late_minutes),
            )
        )


def _sampled_minute(sheet: Sheet) -> float | None:
    """PVGIS says how long before each hour's end its satellite saw the site."""
    comments = " ".join(cell for row in (5, 6) for cell in sheet.row(row, 10))
    match = re.search(r"Irradiance Time Offset \(h\): ?(-0\.\d+)", comments)
    return 60 * (1 + float(match[1])) if match else None
