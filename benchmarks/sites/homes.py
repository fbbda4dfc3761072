"""Whole years of measured homes, under their own sun or another place's, from which short records are cut."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.panels import SUNS, pv_year_kwh
from sizing.core.arrays import Floats
from sizing.meters import read_dataset
from sizing.site.sun.geometry import standard_offset_minutes
from sizing.timeseries.clock import DAY_MINUTES, Clock, Grid, day_number, month_of
from sizing.timeseries.dataset import Dataset

HOURS = 8760
_NEW_YEAR = day_number(date(2021, 1, 1))
_SYDNEY, _SEATTLE, _FONTANA = (-33.8, 151.1, 600), (47.6, -122.3, -480), (34.1, -117.4, -480)
# Tilt and azimuth, given to the homes in turn.
_ROOFS = ((35, 180), (20, 225), (45, 160), (30, 110), (15, 180), (40, 250))


@dataclass(frozen=True)
class Home:
    """Hourly from 1 January, on standard time."""

    load_kwh: Floats
    pv_kwh: Floats
    latitude_deg: float
    longitude_deg: float
    offset_minutes: int

    def grid(self, first_day: int = 0, days: int = 365) -> Grid:
        start = (_NEW_YEAR + first_day) * DAY_MINUTES - self.offset_minutes
        return Grid(start, 60, days * 24, Clock(offset_minutes=self.offset_minutes))

    def dataset(self, first_day: int = 0, days: int = 365, is_net: bool = False) -> Dataset:
        load, pv = (np.roll(each, -24 * first_day)[: 24 * days] for each in (self.load_kwh, self.pv_kwh))
        net = {"import": np.maximum(load - pv, 0), "export": np.maximum(pv - load, 0)}
        return Dataset(self.grid(first_day, days), net if is_net else {"load": load, "pv": pv})

    def by_month(self, hourly: Floats) -> list[float]:
        return np.bincount(month_of(_NEW_YEAR + np.arange(HOURS) // 24), hourly)[1:].tolist()

    @property
    def place(self) -> dict[str, float]:
        return {"latitude_deg": self.latitude_deg, "longitude_deg": self.longitude_deg}

    def with_pv_of(self, share_of_load: float) -> "Home":
        return replace(self, pv_kwh=self.pv_kwh * share_of_load * self.load_kwh.sum() / self.pv_kwh.sum())


def read_home(path: Path, place: tuple[float, float, int], zone: str | None, skipped_years: int = 0) -> Home:
    """`zone` is that of the stamps, if they keep daylight saving."""
    table = pd.read_csv(path, index_col=0, parse_dates=True).reindex(columns=["load_kwh", "pv_kwh"])
    if zone:
        stamps = table.index.tz_localize(
            zone, ambiguous=np.zeros(len(table), bool), nonexistent="shift_forward"
        )
        table.index = stamps.tz_convert(None) + pd.Timedelta(minutes=place[2])
    return _as_home(table, place, skipped_years)


def _as_home(table: pd.DataFrame, place: tuple[float, float, int], skipped_years: int = 0) -> Home:
    step_hours = pd.Series(table.index).diff().median() / pd.Timedelta(hours=1)
    hourly = (table.resample("h").mean() / step_hours).interpolate(limit_direction="both").fillna(0)
    hourly = hourly[(hourly.index.month != 2) | (hourly.index.day != 29)][skipped_years * HOURS :][:HOURS]
    first = hourly.index[0].replace(year=2021)
    values = np.resize(hourly.to_numpy(), (HOURS, 2))
    load, pv = np.roll(values, 24 * (first.day_of_year - 1) + first.hour, axis=0).T
    return Home(load.copy(), pv.copy(), *place)


@cache
def measured_homes(data: Path) -> dict[str, Home]:
    houses, sydney = data / "households", "Australia/Sydney"
    homes = {f"fontana-{n}": read_home(houses / f"fontana-{n}.csv", _FONTANA, None) for n in (1, 2, 3)}
    homes["seattle"] = read_home(houses / "seattle.csv", _SEATTLE, "America/Los_Angeles")
    homes["sydney"] = read_home(houses / "sydney.csv", _SYDNEY, sydney)
    for year in range(3):
        homes[f"sydney-b{year + 1}"] = read_home(data / "years/sydney-3-years.csv", _SYDNEY, sydney, year)
    homes["newcastle-1"] = read_home(houses / "newcastle-load-only.csv", _SYDNEY, sydney)
    homes["newcastle-2"] = read_home(houses / "newcastle-load-only-gaps.csv", _SYDNEY, sydney)
    return homes


def under_sun(data: Path, home: Home, sun: str, turn: int) -> Home:
    """The home moved there, with PV from a year of that place's sunlight. `turn` picks the year and roof."""
    load = np.roll(home.load_kwh, 182 * 24) if home.latitude_deg < 0 else home.load_kwh
    return Home(load, pv_year_kwh(data, sun, 2001 + turn % 18, *_ROOFS[turn % len(_ROOFS)]), *SUNS[sun])


def metered_homes(data: Path) -> list[Home]:
    """Three downloads of import and export, which stand in for load and PV. Their places are not known."""
    files = (
        (["austria/netz_noe_import_2023.csv", "austria/netz_noe_export_2023.csv"], 60),
        (["enphase_csv/production_consumption.csv"], 60),
        (["sdge_csv/solar_15min_year.csv"], -480),
    )
    homes = []
    for names, offset_minutes in files:
        datasets = [read_dataset((data / "meter-files" / name).read_bytes()) for name in names]
        grid, channels = datasets[0].grid, datasets[0].channels | datasets[-1].channels
        stamps = pd.to_datetime(grid.axis_minutes() + standard_offset_minutes(grid), unit="m")
        table = pd.DataFrame({name: channels[name] for name in ("import", "export")}, stamps)
        homes.append(_as_home(table, (np.nan, np.nan, offset_minutes)))
    return homes


def groups(data: Path) -> dict[str, list[Home]]:
    """PV makes 0.7, 1 or 1.4 times the load, in turn."""
    homes = measured_homes(data)
    cooled = [home for name, home in homes.items() if name.startswith("fontana")]
    others = [home for name, home in homes.items() if not name.startswith("fontana")]
    found = {
        "De Bilt's sun, 52° N": [under_sun(data, home, "de-bilt", turn) for turn, home in enumerate(others)],
        "Air-conditioned, 32 to 34° N": cooled
        + [under_sun(data, home, "alabama", n) for n, home in enumerate(cooled)],
        "Sydney and Seattle, own PV": [home for home in others if home.pv_kwh.any()],
    }
    return {
        name: [home.with_pv_of((1, 0.7, 1.4)[n % 3]) for n, home in enumerate(group)]
        for name, group in found.items()
    }
