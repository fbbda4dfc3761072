"""PVGIS files in UTC: hourly power P in W as JSON or CSV, and a typical year's weather as CSV."""

import re
from typing import Any

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.errors import InputError
from sizing.core.messages import note, refusal
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.dates import DAY_SECONDS, are_stamps, read_moments, typical_day_numbers
from sizing.meters.parse.numbers import find_decimal_mark, read_numbers
from sizing.meters.refusals import NotMeterDataError, damaged, no_readings
from sizing.meters.registers import Register, Source, Times, commonest, first_line
from sizing.meters.units import UNITS
from sizing.timeseries.clock import standard_offset_minutes

_MOST_PREAMBLE_ROWS, _MOST_PREAMBLE_BYTES = 40, 10_000
_STAMP = re.compile(rb":\d{4}")
_WEATHER = {
    "g(h)": ("ghi_wm2", "W/m2"),
    "t2m": ("air_temperature_c", "°C"),
    "gb(n)": ("dni_wm2", "W/m2"),
    "gd(h)": ("dhi_wm2", "W/m2"),
    "ws10m": ("wind_speed_ms", "m/s"),
}


def is_pvgis_json(document: Any) -> bool:
    return isinstance(document, dict) and {"inputs", "outputs"} <= document.keys()


def _no_power() -> InputError:
    return refusal(
        "file",
        "no_solar_power",
        "the PVGIS file has no PV power; download the hourly data again with `PV power` ticked",
        text="The PVGIS file has no solar output. Download the hourly data again, with the panels' power.",
        kind=NotMeterDataError,
    )


def pvgis_json_as_csv(document: dict[str, Any]) -> bytes:
    """The JSON form in the layout of the CSV form."""
    try:
        longitude, hours = document["inputs"]["location"]["longitude"], document["outputs"]["hourly"]
        rows = "".join(f"{hour['time']},{'' if hour.get('P') is None else hour['P']}\n" for hour in hours)
    except (LookupError, TypeError, AttributeError):
        raise no_readings("the JSON is not PVGIS hourly output", "upload that, or CSV") from None
    if hours and "P" not in hours[0]:
        raise _no_power()
    return f"Longitude (decimal degrees): {longitude}\ntime,P\n{rows}".encode(errors="replace")


def pvgis_header_row(sheet: Sheet) -> int | None:
    if not _STAMP.search(sheet.content, 0, _MOST_PREAMBLE_BYTES):
        return None
    for row in range(min(sheet.row_count - 1, _MOST_PREAMBLE_ROWS)):
        cells = [cell.lower() for cell in sheet.row(row, 20)]
        if {"time", "time(utc)"} & set(cells) and {"p", "g(i)", "gb(i)", "g(h)"} & set(cells):
            below = " ".join(
                cell for each in range(row + 1, min(row + 4, sheet.row_count)) for cell in sheet.row(each, 20)
            )
            return row if re.search(r"\d{8}:\d{4}", below) else None
    return None


def read_pvgis(sheet: Sheet, header_row: int, source: Source) -> list[Register]:
    source.facts.update(format="pvgis", stamps="within the hour")
    headers = [cell.lower().removesuffix("(utc)") for cell in sheet.row(header_row)]
    if (main := "p" if "p" in headers else "g(h)") not in headers:
        raise _no_power()
    rows = np.arange(header_row + 1, sheet.row_count)
    stamps, powers = (sheet.column(headers.index(name), rows) for name in ("time", main))
    is_data = are_stamps(stamps)
    if not is_data.any():
        raise no_readings("the PVGIS file has no rows")
    is_inside = np.arange(rows.size) < np.flatnonzero(is_data)[-1]
    if line := first_line(is_inside & ~is_data & powers.filled, stamps.lines):
        raise damaged("the stamp is not like 20200131:2310", line, "correct it")
    stamps, powers = stamps.take(is_data), powers.take(is_data)
    moments = read_moments(stamps, source)
    if moments.days is None or moments.seconds is None:
        raise damaged("the PVGIS stamps are not like 20200131:2310")
    offset = _site_offset_minutes(sheet, header_row, source)
    days = moments.days if main == "p" else _in_one_year(moments.days)
    seconds = days * DAY_SECONDS + moments.seconds // 3600 * 3600 + offset * 60
    times = Times(seconds, stamps.lines, np.full(seconds.size, offset), np.full(seconds.size, 60))
    decimal = find_decimal_mark([powers], sheet.separator, source)
    if main == "p":
        values = as_hourly_means(
            read_numbers(powers, decimal, "P"), seconds, commonest(moments.seconds // 60 % 60)
        )
        return [
            Register("pv", times, values, UNITS["w"], {"column": headers.index("p") + 1}, typical_year=True)
        ]
    source.facts["format"] = "pvgis_tmy"
    lag = re.search(rb"Irradiance Time Offset \(h\): ?(0\.\d+)", sheet.content[:2000])
    registers = []
    for at, (name, unit) in ((headers.index(key), each) for key, each in _WEATHER.items() if key in headers):
        values = read_numbers(sheet.column(at, rows[is_data]), decimal, name) + 0.0
        values = as_hourly_means(values, seconds, 60 * float(lag[1])) if lag and unit == "W/m2" else values
        registers.append(
            Register(
                "keep", times, values, None, {"column": at + 1}, name, typical_year=True, stated_unit=unit
            )
        )
    return registers


def _in_one_year(days: Ints) -> Ints:
    """Each month of a typical year is taken from another year."""
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    days_of_month = days - months.astype("datetime64[D]").astype(np.int64) + 1
    return typical_day_numbers(months.astype(np.int64) % 12 + 1, days_of_month)[0]


def as_hourly_means(samples: Floats, hour_seconds: Ints, sampled_minute: float) -> Floats:
    """Each sample stands for the hour around it, so one at ten past gives a third to the hour before.

    The record is taken as a ring, which keeps its total.
    """
    direction = 1 if sampled_minute < 30 else -1
    neighbours = np.roll(samples, -direction)
    is_beside = np.roll(hour_seconds, -direction) - hour_seconds == direction * 3600
    is_beside[-1 if direction > 0 else 0] = True
    share = abs(30 - sampled_minute) / 60
    return np.where(is_beside & ~np.isnan(neighbours), samples + share * (neighbours - samples), samples)


def _site_offset_minutes(sheet: Sheet, header_row: int, source: Source) -> int:
    """Left in UTC, the sun would pair with the wrong hours of a load that is on local time."""
    if source.options.timezone:
        return standard_offset_minutes(source.options.timezone)
    preamble = " ".join(" ".join(sheet.row(row, 4)) for row in range(header_row))
    match = re.search(r"longitude[^\d-]*(-?\d{1,3}(?:[.,]\d+)?)", preamble, re.IGNORECASE)
    hours = round(float(match[1].replace(",", ".")) / 15) if match else 0
    hours = hours if abs(hours) <= 12 else 0
    source.account.warn(
        note(
            "zone_from_longitude",
            "PVGIS gives UTC. The site's standard time was taken as UTC{offset_hours:+}, from its longitude.",
            message="If it is not, upload again with `timezone`.",
            text="If it is not, upload the file again with the site's time zone.",
            fields=["timezone"],
            offset_hours=hours,
        )
    )
    return 60 * hours
