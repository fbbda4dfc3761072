"""Guess known PV ratings from short records, beside a guess from the highest output alone."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from benchmarks.panels import SUNS, pv_year_kwh
from benchmarks.sites.homes import Home, measured_homes, read_home
from benchmarks.sites.short_records import mean_error
from sizing.core.context import Context
from sizing.site import Site, resolve_site
from sizing.site.pv_rating import pv_rating_kw

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_ROOFS = (
    ("de-bilt", 35, 180),
    ("de-bilt", 15, 110),
    ("graz", 45, 200),
    ("graz", 10, 180),
    ("petropavl", 30, 180),
    ("alabama", 20, 250),
)


def rated_homes(data: Path) -> list[tuple[Home, float]]:
    homes = measured_homes(data)
    rated = [(homes[f"fontana-{n}"], 4.0) for n in (1, 2, 3)] + [(homes["sydney"], 1.04)]
    rated.append((read_home(data / "derived/de-bilt-4-kwp.csv", SUNS["de-bilt"], None), 4.0))
    for turn, (sun, *face) in enumerate(_ROOFS):
        pv_kwh = 4 * pv_year_kwh(data, sun, 2011 + turn, *face)
        rated.append((Home(homes["seattle"].load_kwh, pv_kwh, *SUNS[sun]), 4.0))
    return rated


def trials(rated: Iterable[tuple[Home, float]], days: int, months: Iterable[int] = range(12)) -> pd.DataFrame:
    """Errors as the logarithm of the estimate over the truth. Southern months count as six later."""
    rows = []
    for turn, (home, rating_kw) in enumerate(rated):
        for month in months:
            has_place = (turn + month) % 2 == 0
            site = Site(dataset_id="home", **(home.place if has_place else {}))
            cut = home.dataset((month + 6 * (home.latitude_deg < 0)) % 12 * 365 // 12, days)
            year = resolve_site(site, Context({"home": cut}), whole_year=True)
            pv_kwh, made = cut.channels["pv"], np.log(year.pv_kwh.mean() / home.pv_kwh.mean())
            by_peak = np.log(np.quantile(pv_kwh[pv_kwh > 0], 0.999) / 0.82 / rating_kw)
            guessed = np.log(pv_rating_kw(site, year, None)[0] / rating_kw)
            errors = {
                "peak": by_peak,
                "rating": guessed,
                "peak_yield": made - by_peak,
                "yield": made - guessed,
            }
            rows.append({"month": month, "has_place": has_place} | errors)
    return pd.DataFrame(rows)


def pv_ratings(data: Path) -> None:
    lengths = [trials(rated_homes(data), days) for days in (30, 90)]
    names = ("peak", "rating", "peak_yield", "yield")

    def row(label: str, query: str, measure=mean_error) -> list[str]:
        cells = (
            ", ".join(f"{100 * measure(rows.query(query)[name]):.0f}" for rows in lengths) for name in names
        )
        return [label, *cells]

    print("Mean error from 30 and 90 days, in %\n")
    print_table(
        ["Start", "Rating: highest output alone", "Guessed", "Yield: highest output alone", "Guessed"],
        [
            *(row(name, f"month == {month}") for month, name in enumerate(_MONTHS)),
            row("All, given the place", "has_place"),
            row("All, place inferred", "not has_place"),
            row("Worst cut", "month >= 0", lambda logs: np.abs(np.expm1(logs)).max()),
        ],
    )
