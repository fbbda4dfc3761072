"""Size on one year and test on others, beside the same methods with years that differ less or not at all.

Name `levels`, `systems`, `savings`, `tariffs`, `suns` or `short` to run only those.
"""

import sys
from dataclasses import replace
from itertools import cycle

import numpy as np

from benchmarks.harness import print_table
from benchmarks.panels import SUNS
from benchmarks.ranges.homes import Home, Year, london_homes, operate, pv_spread, sydney_homes
from sizing.appraisal.ranges import SavingRanges, saving_ranges
from sizing.core.context import Context
from sizing.library import Workspace
from sizing.shortfall.job import size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.site import Site, resolve_site
from sizing.site.year_spread import YearSpread, scaled_record
from sizing.system.job import size_system
from sizing.system.schema import SystemRequest

SPREADS = {"default": {}, "sun only": {"load": 0}, "none": {"load": 0, "pv": 0}}
LEVELS = [0.8, 0.9, 0.95]
IMPORT_PER_KWH, EXPORT_PER_KWH = 0.30, 0.05
FLAT = {"import_per_kwh": IMPORT_PER_KWH, "export_per_kwh": EXPORT_PER_KWH}
TARIFFS = {
    "flat": FLAT,
    "cheap nights": FLAT | {"import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.1}]},
    "evening peak": FLAT | {"import_windows": [{"start": "16:00", "end": "21:00", "per_kwh": 0.55}]},
    "demand charge": FLAT | {"demand_per_kw_month": 12},
}
SUMMER_HOURS = slice(24 * 151, 24 * 243)
HEADINGS = ("Homes", "Cases", "Held", "Below", "Above")


def cases(pv_to_loads: tuple[float, ...], step: int = 1) -> list[Home]:
    """Each London home with one size of PV, and Sydney with all."""
    london = [home.with_pv(each) for home, each in zip(list(london_homes())[::step], cycle(pv_to_loads))]
    return london + [home.with_pv(each) for home in sydney_homes() for each in pv_to_loads]


def groups_of(home: Home) -> set[str]:
    """London homes count together, and by the sun that they are under."""
    return {home.group, home.group.split(",")[0]}


class Tally:
    def __init__(self) -> None:
        self._rows: dict[tuple, list] = {}

    def add(self, key: tuple, home: Home, low: float, high: float, width: float, truths: list[float]) -> None:
        below, above = np.mean(np.less(truths, low)), np.mean(np.greater(truths, high))
        for group in groups_of(home):
            self._rows.setdefault((*key, group), []).append((1 - below - above, below, above, width))

    def print(self, *headings: str) -> None:
        rows = [
            (
                *key,
                len(each),
                *(f"{s:.0%}" for s in np.mean(each, 0)[:3]),
                f"{100 * np.median(each, 0)[3]:.0f}",
            )
            for key, each in sorted(self._rows.items(), key=str)
        ]
        print_table((*headings[:-1], *HEADINGS, headings[-1]), rows)


def add_levels(tally: Tally, key: tuple, home: Home, hours: slice = slice(None), **request: object) -> None:
    for size in size_for_shortfall(ShortfallRequest(**{"service_levels": LEVELS} | request)).sizes:
        if size.capacity_kwh:
            truths = [operate(load[hours], pv[hours], size.capacity_kwh)[0] for load, pv in home.others]
            low, high = size.service_level_low, size.service_level_high
            tally.add((*key, size.service_level), home, low, high, high - low, truths)


def levels() -> None:
    tally = Tally()
    for home in cases((1.5, 2.5, 4)):
        site = home.site()
        add_levels(tally, ("default",), home, site=site)
        more = {"service_levels": [0.9], "site": site}
        for name in ("sun only", "none"):
            add_levels(tally, (name,), home, **more, year_spread=SPREADS[name])
        add_levels(tally, ("import and export",), home, **more | {"site": home.site(metered=True)})
        add_levels(tally, ("June to August",), home, SUMMER_HOURS, **more, months=[6, 7, 8])
    tally.print("Range of the level", "Level", "Median width, points")


def systems() -> None:
    reached, costs = {}, {}
    for index, home in enumerate(cases((1, 1, 1))):
        level = (0.9, 0.95, 0.8)[(index if home.group == "Sydney" else index // 3) % 3]
        for name in ("default", "none"):
            request = SystemRequest(site=home.site(), service_levels=[level], year_spread=SPREADS[name])
            pair = size_system(request).systems[0].cheapest
            truths = [operate(load, pv * pair.pv_scale, pair.capacity_kwh)[0] for load, pv in home.others]
            for group in groups_of(home):
                reached.setdefault((name, group), []).append(np.mean(np.array(truths) >= level))
                costs.setdefault((name, group), []).append(pair.cost)
    rows = [
        (
            *key,
            len(each),
            f"{np.mean(each):.0%}",
            f"{np.median(np.divide(costs[key], costs['none', key[1]])):.2f}",
        )
        for key, each in sorted(reached.items())
    ]
    print_table(("System for 90% of years", "Homes", "Cases", "Reached its level", "Median cost"), rows)


def savings_of(year: Year, capacities_kwh: np.ndarray) -> np.ndarray:
    flows = np.array([operate(*year, capacity)[1:] for capacity in capacities_kwh])
    return flows @ [IMPORT_PER_KWH, -EXPORT_PER_KWH]


def add_savings(
    tally: Tally, key: str, home: Home, site: dict, spread: dict
) -> tuple[SavingRanges, np.ndarray]:
    """For batteries of a quarter, a half and the whole of a day's load. Also gives the true savings."""
    record = resolve_site(Site(**site), Context(), whole_year=True)
    capacities_kwh = home.recorded.load_kwh.mean() * np.array([6, 12, 24])

    def savings(load_factor: float, pv_factor: float) -> np.ndarray:
        scaled = scaled_record(record, load_factor, pv_factor)
        return savings_of(Year(scaled.load_kwh, scaled.pv_kwh), capacities_kwh)

    ranges = saving_ranges(savings, savings(1, 1), YearSpread(**spread), record)
    truths = np.array([savings_of(year, capacities_kwh) for year in home.others])
    for low, high, central, its_truths in zip(*ranges.yearly_range(), ranges.central, truths.T, strict=True):
        tally.add((key,), home, low, high, (high - low) / central, its_truths)
    return ranges, truths


def savings() -> None:
    tally, random, verdicts = Tally(), np.random.default_rng(0), []
    for home in cases((0.7, 1.2, 2)):
        add_savings(tally, "sun only", home, home.site(), SPREADS["sun only"])
        add_savings(tally, "import and export", home, home.site(metered=True), {})
        ranges, truths = add_savings(tally, "default", home, home.site(), {})
        years, worth = np.full(3, len(truths)), len(truths) * ranges.central
        for costs in worth * random.uniform(0.8, 1.2, (10, 3)):
            chances = ranges.over_life((worth - costs)[:, None], worth[:, None], years).chance_of_paying
            verdicts += zip(chances, truths.sum(axis=0) > costs, worth > costs, strict=True)
    tally.print("Range of the saving", "Median width, %")
    chances, paid, plain = np.array(verdicts).T
    bins = np.digitize(chances, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    rows = [
        (f"{chances[bins == b].mean():.0%}", f"{paid[bins == b].mean():.0%}", sum(bins == b))
        for b in range(7)
    ]
    print_table(("Chance of paying", "Paid", "Cases"), rows)
    score, plain_score = np.mean((chances - paid) ** 2), np.mean(plain != paid)
    print(f"Brier score {score:.3f}; of a plain yes or no, {plain_score:.3f}\n")


def tariffs() -> None:
    """Whole `economics` jobs, with real losses and the controller, against three other years."""
    tally, workspace = Tally(), Workspace()
    for home in cases((0.7, 1.2, 2), 3):
        capacity_kwh = 12 * home.recorded.load_kwh.mean()
        battery = {"model": "typical", "power_kw": capacity_kwh / 2}
        for name, tariff in TARIFFS.items():
            terms = {"tariff": tariff, "dispatch": "predictive"}
            request = terms | {"site": home.site(), "battery": battery, "capacities_kwh": [capacity_kwh]}
            option = workspace.run("economics", request)["options"][1]
            terms["battery"] = battery | {"capacity_kwh": capacity_kwh}
            sites = (replace(home, recorded=year).site() for year in home.others[:3])
            truths = [workspace.run("simulation", terms | {"site": site})["saving"] for site in sites]
            low, high = option["yearly_saving_low"], option["yearly_saving_high"]
            tally.add((name,), home, low, high, (high - low) / abs(option["yearly_saving"]), truths)
    tally.print("Range of the saving", "Median width, %")


def suns() -> None:
    rows = [(sun, f"{pv_spread(sun):.2f}") for sun in SUNS]
    print_table(("Sun", "Spread of the PV between two years"), rows)


def short() -> None:
    by_level, by_saving, random = Tally(), Tally(), np.random.default_rng(0)
    for home, smaller in zip(cases((1.5, 2.5, 4), 3), cases((0.7, 1.2, 2), 3), strict=True):
        first_day = int(random.integers(365))
        for days in (30, 90, 180, 365):
            key = f"{days:3} days"
            add_levels(by_level, (key,), home, site=home.site(first_day, days), service_levels=[0.9])
            add_savings(by_saving, key, smaller, smaller.site(first_day, days), {})
    by_level.print("Range of the level", "Level", "Median width, points")
    by_saving.print("Range of the saving", "Median width, %")


if __name__ == "__main__":
    for part in (levels, systems, savings, tariffs, suns, short):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
