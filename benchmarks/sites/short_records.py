"""Complete records cut from whole years, and compare with those years and with scaling the record up."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import print_table
from benchmarks.sites.homes import Home, groups, metered_homes
from sizing.core.context import Context
from sizing.simulation.job import simulate_battery
from sizing.simulation.schema import SimulationRequest
from sizing.site import Site, resolve_site
from sizing.timeseries.dataset import Dataset

LENGTHS_DAYS = (30, 90, 180)
GIVEN = ("place", "nothing", "place and bills", "import and export, place", "import and export")
_NINE_IN_TEN = 1.645


def yearly_saving(dataset: Dataset, capacity_kwh: float) -> float:
    battery = {"capacity_kwh": capacity_kwh, "power_kw": capacity_kwh / 2, "initial_soc": 0}
    tariff = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}
    request = SimulationRequest(site={"dataset_id": "home"}, battery=battery, tariff=tariff)
    return simulate_battery(request, Context({"home": dataset})).saving * 8760 / dataset.grid.count


def trials(homes: Iterable[Home], given: str, lengths_days=LENGTHS_DAYS, starts: int = 12) -> pd.DataFrame:
    """A row for each cut, with errors as the logarithm of the estimate over the truth."""
    rows, is_net = [], given.startswith("import")
    for turn, home in enumerate(homes):
        capacity_kwh = (0.5, 0.8)[turn % 2] * home.load_kwh.sum() / 365
        truth = yearly_saving(home.dataset(), capacity_kwh)
        site = home.place if "place" in given else {}
        if "bills" in given:
            site["monthly_load_kwh"] = home.by_month(home.load_kwh)
        for days in lengths_days:
            for first_day in (np.arange(starts) * 365 // starts + 23 * turn) % 365:
                cut = home.dataset(int(first_day), days, is_net)
                year = resolve_site(Site(dataset_id="home", **site), Context({"home": cut}), whole_year=True)
                completed = Dataset(
                    year.grid, dict(zip(cut.channels, (year.load_kwh, year.pv_kwh), strict=True))
                )
                rows.append(
                    {
                        "home": turn,
                        "days": days,
                        "first_day": first_day,
                        "scaled": np.log(max(yearly_saving(cut, capacity_kwh) / truth, 1e-3)),
                        "saving": np.log(yearly_saving(completed, capacity_kwh) / truth),
                        "load": np.nan if is_net else np.log(year.load_kwh.mean() / home.load_kwh.mean()),
                        "pv": np.nan if is_net else np.log(year.pv_kwh.mean() / home.pv_kwh.mean()),
                    }
                    | {f"{name}_spread": spread for name, spread in vars(year.completion_spread).items()}
                )
    return pd.DataFrame(rows)


def mean_error(log_ratios: pd.Series) -> float:
    return float(np.abs(np.expm1(log_ratios)).mean())


def share_held(rows: pd.DataFrame, name: str) -> float:
    rows = rows.dropna(subset=name)
    return float((rows[name].abs() <= _NINE_IN_TEN * rows[f"{name}_spread"]).mean())


def short_records(data: Path) -> None:
    cases = [(group, homes, given) for group, homes in groups(data).items() for given in GIVEN]
    cases.append(("Downloads of import and export", metered_homes(data), GIVEN[-1]))
    rows = pd.concat(trials(homes, given).assign(group=group, given=given) for group, homes, given in cases)

    def errors(part: pd.DataFrame, name: str) -> str:
        return " / ".join(f"{100 * mean_error(cuts[name]):.1f}" for _, cuts in part.groupby("days"))

    print("Mean error of the yearly saving from 30, 90 and 180 days, in %\n")
    print_table(
        ["Homes", "Scaled up", *(f"Given {given}" for given in GIVEN)],
        [
            [group, errors(part, "scaled"), *(errors(part[part.given == given], "saving") for given in GIVEN)]
            for group, part in rows.groupby("group", sort=False)
        ],
    )
    print("Share of cuts in which the 90% range held\n")
    print_table(
        ["Cuts", "Count", "Load", "PV", "Saving", "Half the saving's range"],
        [
            [
                label,
                len(part),
                *(
                    f"{share_held(part, name):.0%}" if part[name].notna().any() else ""
                    for name in ("load", "pv", "saving")
                ),
                f"{_NINE_IN_TEN * part.saving_spread.mean():.0%}",
            ]
            for column in ("days", "given", "group")
            for label, part in rows.groupby(column, sort=False)
        ],
    )
