"""Savings under a yearly peak, a ratchet and a mean of days, and whether another year's falls in their range.

The business profiles have one year each, so further years are generated: each week is drawn from the nine
around it, and each day is scaled by about 4%. The supermarket is wholly generated. Sydney's are measured.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from sizing.appraisal.peak_luck import demand_changes, peak_luck
from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats
from sizing.simulation.flows import bill_of, without_battery
from sizing.simulation.home import Home
from sizing.simulation.operation import operate
from sizing.site.year_spread import Z_AT_95
from sizing.tariffs.bill import Bill
from tests.sizing.homes import series
from tests.sizing.tariffs.billing import home_of

RULES = {
    "Monthly": {"per_kw": 12},
    "Yearly": {"per_kw": 144, "per": "year"},
    "Ratchet of 90%": {"per_kw": 12, "ratchet": {"share": 0.9, "months": 11}},
    "Mean of 3 days": {"per_kw": 12, "mean_of_days": 3},
}
SET_ON = ("steel", "bl-h", "supermarket")
_YEARS, _HOURS, _WEEK = 6, 8760, 168
_HOURS_OF_STORAGE = (1, 3)


class Case(NamedTuple):
    site: str
    rule: str
    bills: list[tuple[Bill, Bill]]
    """Without and with the battery, in each year."""


def _drawn_year(hourly_kwh: Floats, random: np.random.Generator) -> Floats:
    weeks = hourly_kwh[: 52 * _WEEK].reshape(52, _WEEK)
    drawn = weeks[(np.arange(53) + random.integers(-4, 5, 53)) % 52].ravel()[:_HOURS]
    return drawn * random.lognormal(0, 0.04, 365).repeat(24)


def _supermarket(random: np.random.Generator) -> Floats:
    """Cooling follows spells of hot weather, and a few days have a spike."""
    hour, day = np.arange(_HOURS) % 24, np.arange(365)
    spells = np.convolve(random.normal(0, 1, 369), np.ones(5) / 5**0.5, "valid")
    heat = np.maximum(spells - 1.5 * np.cos(day / 365 * 2 * np.pi), 0).repeat(24)
    load = 50 + 45 * ((hour >= 7) & (hour < 21)) + 9 * heat * np.exp(-(((hour - 15) / 4) ** 2))
    return load * random.lognormal(0, 0.04, _HOURS) + random.exponential(15, _HOURS) * (
        random.random(_HOURS) < 0.003
    )


def sites() -> Iterator[tuple[str, list[Floats]]]:
    random, data = np.random.default_rng(0), real_data()
    yield "supermarket", [_supermarket(random) for _ in range(_YEARS)]
    for path in sorted((data / "businesses").glob("*.csv")):
        if "load_kwh" in (table := pd.read_csv(path)):
            hourly_kwh = table.load_kwh.to_numpy()[: 4 * _HOURS].reshape(-1, 4).sum(axis=1)
            yield path.stem, [_drawn_year(hourly_kwh, random) for _ in range(_YEARS)]
    half_hours = pd.read_csv(data / "years" / "sydney-3-years.csv").load_kwh.fillna(0).to_numpy()
    yield "sydney", list(half_hours[: 6 * _HOURS].reshape(3, -1, 2).sum(axis=2))


def cases(dispatch: str = "predictive") -> Iterator[Case]:
    """The battery's power is a fifth of the site's peak."""
    for site, years in sites():
        power_kw = float(np.mean([each.max() for each in years])) / 5
        for rule, charge in RULES.items():
            tariff = {"import_per_kwh": 0.15, "demand_charges": [charge]}
            homes: list[Home] = [home_of({"load_kwh": series(each)}, tariff) for each in years]
            for hours in _HOURS_OF_STORAGE:
                battery = BatteryModel(hours * power_kw, power_kw, 0.95, 0.95, 0.0)
                runs = [operate(each, battery, dispatch, None, float) for each in homes]
                yield Case(
                    site, rule, [(bill_of(without_battery(each.home)), bill_of(each)) for each in runs]
                )


def _rows() -> Iterator[list[str]]:
    found: dict[tuple[str, str], list[tuple[bool, bool, float]]] = {}
    for site, rule, bills in cases():
        savings = [before.yearly_cost - after.yearly_cost for before, after in bills]
        reach = [Z_AT_95 * peak_luck(*map(demand_changes, pair)) for pair in bills]
        for one, other in permutations(range(len(bills)), 2):
            change, typical = savings[other] - savings[one], abs(np.mean(savings))
            outcome = change < -reach[one], change > reach[one], reach[one] / typical
            found.setdefault((rule, "set on" if site in SET_ON else "others"), []).append(outcome)
    for key, outcomes in sorted(found.items()):
        below, above, reaches = np.array(outcomes, float).T
        shares = 1 - below.mean() - above.mean(), below.mean(), above.mean(), np.median(reaches)
        yield [*key, str(below.size), *(f"{each:.0%}" for each in shares)]


if __name__ == "__main__":
    print_table(["Charge", "Sites", "Pairs of years", "Held", "Below", "Above", "Median reach"], _rows())
