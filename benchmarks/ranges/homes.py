"""Homes with more than one year, and a plain battery to run through them.

Open data has one such home, in Sydney. The others are put together from measured parts: the daily load of
a London home in each of two years, the hours of another measured home's days, and real years of sun.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd

from benchmarks.harness import real_data
from benchmarks.panels import SUNS, exposure_mj_m2, pv_year_kwh

SHAPES = ("fontana-1", "fontana-2", "fontana-3", "seattle", "sydney", "newcastle-load-only")
LATER_SUNS = 10
FIRST_DAY = pd.Timestamp("2021-01-01")


class Year(NamedTuple):
    """Hourly, from 1 January."""

    load_kwh: np.ndarray
    pv_kwh: np.ndarray


@dataclass(frozen=True)
class Home:
    group: str
    place: tuple[float, float]
    recorded: Year
    others: list[Year]
    """With the same array. Before `with_pv`, it makes as much in the recorded year as the load uses."""

    def with_pv(self, pv_to_load: float) -> "Home":
        recorded, *others = (Year(load, pv * pv_to_load) for load, pv in (self.recorded, *self.others))
        return Home(self.group, self.place, recorded, others)

    def site(self, first_day: int = 0, days: int = 365, metered: bool = False) -> dict:
        """The record, or some of its days, as a request gives it."""
        load, pv = (np.roll(each, -24 * first_day)[: 24 * days] for each in self.recorded)
        channels = {"load_kwh": load, "pv_kwh": pv}
        if metered:
            channels = {"import_kwh": np.maximum(load - pv, 0), "export_kwh": np.maximum(pv - load, 0)}
        site = {name: series(values, 60, first_day) for name, values in channels.items()}
        return site | {"latitude_deg": self.place[0], "longitude_deg": self.place[1]}


def series(values: np.ndarray, interval_minutes: int, first_day: int = 0) -> dict:
    start = f"{FIRST_DAY + pd.Timedelta(days=first_day):%Y-%m-%dT00:00}"
    return {"start": start, "interval_minutes": interval_minutes, "values": values.tolist()}


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(real_data() / name, index_col=0, parse_dates=True)


def _by_date(table: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """One year's rows in calendar order, without a leap day."""
    table = table[(table.index.month != 2) | (table.index.day != 29)]
    return table.iloc[np.argsort(table.index.month * 100 + table.index.day, kind="stable")]


@cache
def _pv_years(place: str) -> np.ndarray:
    """One row for each of the last 20 whole years of sun."""
    days_of_year = exposure_mj_m2(real_data(), place).groupby(lambda day: day.year).size()
    years = days_of_year.index[days_of_year >= 365][-20:]
    return np.array([pv_year_kwh(real_data(), place, year, 30, 180) for year in years])


def pv_spread(place: str) -> float:
    """The standard deviation of the logarithm of one year's PV over another's."""
    return float(np.sqrt(2) * np.log(_pv_years(place).sum(axis=1)).std(ddof=1))


@cache
def _day_shapes(name: str) -> np.ndarray:
    """Each hour's share of its day, from midwinter."""
    hourly = _read(f"households/{name}.csv")["load_kwh"].resample("h").mean().interpolate()
    days = hourly.groupby([hourly.index.dayofyear, hourly.index.hour]).mean().unstack().ffill().bfill()
    shapes = np.resize(days.to_numpy(), (365, 24)) + 1e-6
    return np.roll(shapes / shapes.sum(axis=1, keepdims=True), 182 * name.startswith(("syd", "new")), axis=0)


def london_homes() -> Iterator[Home]:
    """Each home is sized on both years in turn, so that London's slight fall in load favours nothing."""
    daily = _read("years/london-daily-load.csv").iloc[1:].interpolate(limit_direction="both")
    daily = daily.reindex(pd.date_range(daily.index[0], periods=730), method="nearest")
    random = np.random.default_rng(0)
    for index, name in enumerate(daily):
        place, shapes = list(SUNS)[index % 4], _day_shapes(SHAPES[index // 4 % len(SHAPES)])
        loads = [
            (
                _by_date(days).to_numpy()[:, None]
                * shapes[(np.arange(365) + random.integers(-10, 11, 365)) % 365]
            )
            for days in (daily[name][:365], daily[name][365:])
        ]
        for load, other_load in permutations(each.ravel() for each in loads):
            suns = np.roll(_pv_years(place), random.integers(20), axis=0)
            pv, *other_pvs = suns[: 1 + LATER_SUNS] * load.sum() / suns[0].sum()
            yield Home(
                f"London, {place}",
                SUNS[place][:2],
                Year(load, pv),
                [Year(other_load, each) for each in other_pvs],
            )


def sydney_homes() -> Iterator[Home]:
    """The one home, sized on each of its three years in turn."""
    hourly = _read("years/sydney-3-years.csv").resample("h").sum()
    years = [
        _by_date(hourly[f"{year}-07-01" : f"{year + 1}-06-30"]).to_numpy().T for year in (2010, 2011, 2012)
    ]
    for (load, pv), *others in list(permutations(years))[::2]:
        scale = load.sum() / pv.sum()
        recorded, *rest = (Year(used.copy(), made * scale) for used, made in ((load, pv), *others))
        yield Home("Sydney", (-33.7, 151.1), recorded, rest)


@numba.njit
def operate(load_kwh, pv_kwh, capacity_kwh):
    """The share of hours served, and the energy delivered and taken, on the second pass of two."""
    store = capacity_kwh if pv_kwh.sum() > load_kwh.sum() else 0.0
    for _ in range(2):
        served, delivered, taken = 0, 0.0, 0.0
        for net in pv_kwh - load_kwh:
            wanted = store + (net * 0.95 if net > 0 else net / 0.95)
            after = min(max(wanted, 0.0), capacity_kwh)
            served += wanted > -1e-9
            delivered, taken = delivered + max(store - after, 0) * 0.95, taken + max(after - store, 0) / 0.95
            store = after
    return served / load_kwh.size, delivered, taken
