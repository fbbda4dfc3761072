"""The paper's table 1 on real homes: the error in service level of each method's sizes.

Each size is tested by a plain step-by-step battery, written apart from the product's kernel and
sampler, on 10^8 fresh steps drawn as the method draws them.
"""

from dataclasses import replace
from pathlib import Path

import numba
import numpy as np

from benchmarks.harness import print_table, real_data
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.shortfall.job import size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.site import Site, SiteRecord, resolve_site
from sizing.timeseries.seasons import SEASON_NAMES, season_of

LEVELS = [0.9, 0.95, 0.99, 0.999]
PV_TO_LOAD = (1.5, 3, 6)
SEASONS = ("summer", "autumn", "winter", "spring")
CHARGE_EFFICIENCY = 0.85
TEST_STEPS = 100_000_000
METHODS = {
    "default": {},
    "independent days": {"sampling": "independent_days"},
    "published": {"method": "published"},
}


@numba.njit
def levels_reached(load, pv, capacities, in_blocks):
    """Rows of `load` and `pv` are the season's days in calendar order."""
    np.random.seed(1)
    days, steps = load.shape
    store, served, counted, shift = capacities.copy(), np.zeros(capacities.size), 0, 0
    for turn in range(-20 * days, TEST_STEPS // steps):
        if in_blocks:
            if turn % days % 7 == 0:
                shift = np.random.randint(-15, 16)
            load_day = pv_day = (turn + shift) % days
        else:
            load_day, pv_day = np.random.randint(days), np.random.randint(days)
        for step in range(steps):
            net = pv[pv_day, step] - load[load_day, step]
            flow = net * CHARGE_EFFICIENCY if net > 0 else net
            for size in range(capacities.size):
                served[size] += (store[size] + flow > -1e-9) & (turn >= 0)
                store[size] = min(max(store[size] + flow, 0.0), capacities[size])
        counted += steps * (turn >= 0)
    return served / counted


def season_days(record: SiteRecord, index: int) -> tuple[np.ndarray, np.ndarray]:
    steps = 1440 // record.grid.interval_minutes
    days = record.whole_days.where(season_of(record.whole_days.numbers) == index)
    # A season split by the record's end runs from its later part on to its earlier.
    apart = np.diff(days.numbers)
    starts = np.roll(days.starts, -(apart.argmax() + 1)) if apart.max() > 100 else days.starts
    rows = np.minimum(starts[:, None] + np.arange(steps), record.grid.count - 1)
    return np.nan_to_num(record.load_kwh[rows]), np.nan_to_num(record.pv_kwh[rows])


def home_site(path: Path) -> tuple[dict, Context, str]:
    """A home with no PV borrows the Sydney home's by day of year."""
    datasets = {"home": read_dataset(path.read_bytes())}
    site = {"dataset_id": "home"}
    if "pv" not in datasets["home"].channels:
        sydney = read_dataset(path.with_name("sydney.csv").read_bytes())
        datasets["pv"] = replace(sydney, typical_year=True)
        site["pv_kwh"] = {"dataset_id": "pv", "channel": "pv"}
    return site, Context(datasets), "south" if path.stem.startswith(("sydney", "newcastle")) else "north"


def errors_of_home(path: Path) -> dict:
    """By (method, PV to load, season, level), wherever the paper's method has an answer."""
    site, context, hemisphere = home_site(path)
    unscaled = resolve_site(Site(**site), context)
    errors = {}
    for ratio in PV_TO_LOAD:
        site["pv_scale"] = float(ratio * np.nansum(unscaled.load_kwh) / np.nansum(unscaled.pv_kwh))
        record = resolve_site(Site(**site), context)
        battery = {"charge_efficiency": CHARGE_EFFICIENCY, "discharge_efficiency": 1}
        request = {"site": site, "battery": battery, "service_levels": LEVELS, "seasons": hemisphere}
        results = {
            name: size_for_shortfall(ShortfallRequest(**request, **more), context)
            for name, more in METHODS.items()
        }
        for index, season in enumerate(SEASON_NAMES[hemisphere]):
            sizes = np.array(
                [[s.capacity_kwh for s in r.seasons[index].sizes] for r in results.values()], float
            )
            if np.isnan(sizes).any():
                continue
            days = season_days(record, index)
            reached = [
                levels_reached(*days, sizes[0], True),
                *levels_reached(*days, sizes[1:].ravel(), False).reshape(2, -1),
            ]
            for name, row in zip(METHODS, reached, strict=True):
                errors |= {
                    (name, ratio, season, level): abs(got - level)
                    for level, got in zip(LEVELS, row, strict=True)
                }
    return errors


def main() -> None:
    homes = {path.stem: errors_of_home(path) for path in sorted((real_data() / "households").glob("*.csv"))}
    columns = [(ratio, season) for ratio in PV_TO_LOAD for season in SEASONS]
    for name in ("default", "published"):
        rows = [
            (
                home,
                level,
                *(
                    f"{errors[key]:.4f}" if (key := (name, *column, level)) in errors else "-"
                    for column in columns
                ),
            )
            for home, errors in homes.items()
            for level in LEVELS
        ]
        print_table((name, "Level", *(f"{ratio}× {season[:2]}" for ratio, season in columns)), rows)
    summary = []
    for name in METHODS:
        by_level = [
            [e for errors in homes.values() for key, e in errors.items() if key[::3] == (name, level)]
            for level in LEVELS
        ]
        summary.append((name, len(by_level[0]), *(f"{np.mean(each):.5f}" for each in by_level)))
    print_table(("Mean error in service level", "Cases", *LEVELS), summary)


if __name__ == "__main__":
    main()
