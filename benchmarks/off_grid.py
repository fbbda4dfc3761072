"""Sizing with no grid on measured sites: against a full grid of sizes, a rule of thumb, and other years."""

import time
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.appraisal.appraise import prepare
from sizing.appraisal.designs import Design
from sizing.appraisal.search.shortlist import Shortlist
from sizing.core.context import Context
from sizing.investment.job import choose_investment
from sizing.investment.schema import InvestmentRequest
from sizing.library import Workspace

# The file of the load, and that of the PV with its rating in kWp.
SITES = {
    "Sydney": ("households/sydney.csv", "households/sydney.csv", 1.04),
    "Fontana": ("tariffs/homes/fontana-1-on-2018.csv", "tariffs/homes/fontana-1-on-2018.csv", 4),
    "De Bilt": ("derived/de-bilt-4-kwp.csv", "derived/de-bilt-4-kwp.csv", 4),
    "A farm, under De Bilt's sun": ("businesses/l1-a.csv", "derived/de-bilt-4-kwp.csv", 4),
}
COSTS = {"pv_per_kw": 1100, "pv_fixed": 1500, "per_kwh": 450, "fixed": 2000}
DIESEL = {"fuel_price": 1.6}
# The full grid, in the site's own terms: shares of its peak, of its year's use, and of its mean day's use.
GENERATORS, PANELS, DAYS = np.linspace(0.1, 1.3, 9), np.geomspace(0.5, 12, 16), np.geomspace(0.1, 10, 24)


def hourly(values: pd.Series, hours: int = 8760) -> np.ndarray:
    return values.fillna(0).to_numpy()[: len(values) // hours * hours].reshape(hours, -1).sum(axis=1)


def column(file: str, name: str) -> np.ndarray:
    return hourly(pd.read_csv(real_data() / file)[name])


def site_of(load_kwh: np.ndarray, pv_kwh: np.ndarray) -> dict[str, Any]:
    start = {"start": "2018-01-01T00:00", "interval_minutes": 60}
    return {"load_kwh": start | {"values": load_kwh.tolist()}, "pv_kwh": start | {"values": pv_kwh.tolist()}}


def request_for(
    load_kwh: np.ndarray, sun_kwh: np.ndarray, generator: object, **more: Any
) -> InvestmentRequest:
    """`sun_kwh` is the output of 1 kWp."""
    fixed = {"site_pv_kw": 1, "owned_pv_kw": 0, "grid": {"connected": False}, "costs": COSTS}
    return InvestmentRequest.model_validate(
        fixed | {"site": site_of(load_kwh, sun_kwh), "generator": generator} | more
    )


def design_of(shortlist: Shortlist, generator_kw: float, pv_kw: float, kwh: float) -> Design:
    offers = shortlist.valuation.offers
    return replace(offers.sized(float(pv_kw), float(kwh)), generator=offers.generator(float(generator_kw)))


def against_a_grid() -> None:
    rows = []
    for (name, (load_file, pv_file, rating_kw)), generator in product(SITES.items(), (DIESEL, None)):
        load, sun = column(load_file, "load_kwh"), column(pv_file, "pv_kwh") / rating_kw
        request, started = request_for(load, sun, generator), time.process_time()
        result = choose_investment(request)
        seconds, best, shortlist = time.process_time() - started, result.best, prepare(request, Context())
        peak_kw, day_kwh = load.max() * bool(generator), load.sum() / 365
        sizes = product({0, *(peak_kw * GENERATORS)}, PANELS * load.sum() / sun.sum(), DAYS * day_kwh)
        of_grid = shortlist.best_of([design_of(shortlist, *each) for each in sizes])
        # Panels that cover the worst twelfth of the year, three days of battery, and a generator for the
        # peak.
        worst_kw = (load.reshape(12, -1).sum(axis=1) / sun.reshape(12, -1).sum(axis=1)).max()
        rule = design_of(shortlist, peak_kw, worst_kw, 3 * day_kwh)
        cost, worth = -best.net_present_value, shortlist.valuation.worth
        rows.append(
            (
                name,
                "Yes" if generator else "No",
                f"{best.added_pv_kw:g}, {best.capacity_kwh:g}, {best.generator_kw:g}"
                if result.meets_target
                else "None",
                f"{cost / -worth(of_grid) - 1:+.1%}"
                if cost and of_grid.assets
                else f"The grid finds {'one' if of_grid.assets else 'none'}",
                f"{-worth(rule) / cost - 1:+.0%}" if cost else "",
                f"{shortlist.valuation.shortfall(rule) + 0.01:.1%}",
                f"{seconds:.1f}",
            )
        )
    headings = ("kWp, kWh, generator kW", "Cost against the grid's best", "The rule's cost against ours")
    print_table(("Site", "Generator", *headings, "Unserved under the rule", "CPU seconds"), rows)


def in_other_years() -> None:
    """Sized on each of three years with no generator, and run through the others with the battery at its
    oldest."""
    table, rows = pd.read_csv(real_data() / "years/sydney-3-years.csv"), []
    years = [table[at * len(table) // 3 : (at + 1) * len(table) // 3] for at in range(3)]
    loads, suns = ([hourly(each[name]) for each in years] for name in ("load_kwh", "pv_kwh"))
    suns = [each * 1400 / np.mean(np.sum(suns, axis=1)) for each in suns]
    for (label, spread), at in product((("Default", {}), ("None", {"load": 0, "pv": 0})), range(3)):
        best = choose_investment(request_for(loads[at], suns[at], None, year_spread=spread)).best
        battery = {
            "model": "typical",
            "capacity_kwh": best.capacity_kwh * 0.98**14,
            "power_kw": best.power_kw,
        }
        runs = (
            Workspace().run(
                "simulation",
                {
                    "site": site_of(load, sun * best.added_pv_kw * 0.995**24),
                    "grid": {"connected": False},
                    "battery": battery,
                },
            )
            for load, sun in zip(loads, suns, strict=True)
        )
        rows.append((label, at + 1, *(f"{each['unserved_kwh'] / each['load_kwh']:.2%}" for each in runs)))
    print_table(("Year spread", "Sized on year", "Unserved in year 1", "Year 2", "Year 3"), rows)


if __name__ == "__main__":
    against_a_grid()
    in_other_years()
