"""Size a battery for power cuts on one year, and count the cuts that it lasts in the home's other years.

`benchmarks/ranges/homes.py` puts the London homes together. Half are sized on their second year, so
that a trend in use favours neither direction.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import print_table, real_data
from benchmarks.ranges.homes import london_homes, series
from sizing.library import Workspace

Body = dict[str, Any]
Trial = tuple[Body, list[Body]]
"""The site that is sized for, and its other years."""
NO_SPREAD = {"year_spread": {"load": 0, "pv": 0}}
SHARE = 0.95
TARGETS = {
    "12 hours": {"hours": 12},
    "24 hours, solar off": {"hours": 24, "pv_runs": False},
    "72 hours": {"hours": 72},
    "72 hours, 40% of the load": {"hours": 72, "load_share": 0.4},
}


def _shares_lasted(target: Body, sized_on: Body, others: list[Body]) -> list[float]:
    sized = Workspace().run("outage", target | {"site": sized_on})
    tried = target | NO_SPREAD | {"battery": {name: sized[name] for name in ("capacity_kwh", "power_kw")}}
    return [Workspace().run("outage", tried | {"site": each})["given"]["share_of_outages"] for each in others]


def _row(place: str, name: str, trials: list[Trial]) -> list[str]:
    target = TARGETS[name] | {"share_of_outages": SHARE}
    shares, without = (
        np.concatenate([_shares_lasted(target | spread, *each) for each in trials])
        for spread in ({}, NO_SPREAD)
    )
    # Sydney's six pairs of years are not independent, so they get no standard error.
    error = f" ± {100 * shares.std(ddof=1) / np.sqrt(shares.size):.1f}" if place == "London" else ""
    reached = f"{(shares >= SHARE).sum()} of {shares.size}"
    return [
        f"{place}, {name}",
        f"{shares.mean():.1%}{error}",
        reached,
        f"{shares.min():.0%}",
        f"{without.mean():.1%}",
    ]


def _sydney_trials(data: Path) -> list[Trial]:
    readings = pd.read_csv(data / "years/sydney-3-years.csv", index_col=0)
    sites = [
        {
            name: {"start": f"{year}-07-01T00:00", "interval_minutes": 30, "values": each.tolist()}
            for name, each in readings[f"{year}-07" : f"{year + 1}-07"].items()
        }
        for year in (2010, 2011, 2012)
    ]
    return [(site, [other for other in sites if other is not site]) for site in sites]


def _london_trials() -> list[Trial]:
    homes = list(london_homes())
    # Blocks of four take the same direction, since the four suns go round in turn.
    chosen = [homes[2 * at + at // 4 % 2] for at in range(len(homes) // 2)]
    return [
        (home.site(), [{name: series(kwh, 60) for name, kwh in home.others[0]._asdict().items()}])
        for home in chosen
    ]


def report(data: Path) -> None:
    sydney, london = _sydney_trials(data), _london_trials()
    rows = [_row("Sydney", name, sydney) for name in TARGETS]
    rows += [_row("London", name, london) for name in ("24 hours, solar off", "72 hours, 40% of the load")]
    headings = ["Lasted in other years", "Years that reached 95%", "Worst year", "Sized with no spread"]
    print_table(["Sized for 95%", *headings], rows)


if __name__ == "__main__":
    report(real_data())
