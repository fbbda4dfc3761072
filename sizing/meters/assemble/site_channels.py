"""Settle what needs all of an upload's files: the side of the meter, and a typical year's dates."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import InputError
from sizing.meters.registers import Account, Register
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS
from sizing.timeseries.series import Trace


def settle_by_company(registers: list[Register]) -> list[Register]:
    """Consumption and generation take their meaning from the other files, where those have one."""
    roles = {each.role for each in registers if not each.typical_year}
    if roles & {"load", "pv"}:
        sides = {"consumption": "load", "generation": "pv"}
    elif roles & {"import", "export"}:
        sides = {"consumption": "import", "generation": "pv" if {"import", "export"} <= roles else "export"}
    else:
        sides = (
            {} if {"consumption", "generation"} <= roles else {"consumption": "import", "generation": "pv"}
        )
    for_typical = {"consumption": "load", "generation": "pv"}
    return [
        replace(each, role=(for_typical if each.typical_year else sides).get(each.role, each.role))
        for each in registers
    ]


def settle_by_readings(channels: dict[str, Floats], account: Account) -> dict[str, str]:
    """New names for consumption and generation. A home never stops using power, but it stops importing."""
    if not {"consumption", "generation"} <= channels.keys():
        return {"consumption": "import", "generation": "pv"}
    both = ~np.isnan(channels["consumption"] + channels["generation"])
    consumption, generation = channels["consumption"][both], channels["generation"][both]
    if generation.any():
        sunny = generation >= np.median(generation[generation > 0])
        if np.mean(consumption[sunny] <= 0.1 * consumption.mean()) < 0.5:
            account.note("Consumption goes on while generation is high, so they were taken as load and PV.")
            return {"consumption": "load", "generation": "pv"}
    account.note("Consumption stops while generation is high, so they were taken as grid import and export.")
    return {"consumption": "import", "generation": "export"}


def add_typical_year(
    grid: Grid, channels: dict[str, Floats], typical: dict[str, Trace], account: Account
) -> None:
    """Lay a typical year over the real dates, by day of year; or by date, if it has those very dates."""
    for name, trace in typical.items():
        if name in channels:
            raise InputError(
                "file", f"two files give {name}, one of them for a typical year; upload only one of them"
            )
        if (trace.grid.interval_minutes >= DAY_MINUTES) != (grid.interval_minutes >= DAY_MINUTES):
            raise InputError(
                "file", "daily and interval readings cannot share a dataset; upload the daily table by itself"
            )
        covers = (
            trace.grid.start_minute <= grid.start_minute + DAY_MINUTES
            and trace.grid.end_minute >= grid.end_minute - DAY_MINUTES
        )
        by_date = covers and trace.grid.clock.anchored and grid.clock.anchored
        channels[name] = onto(
            replace(trace, is_energy=name in ENERGY_CHANNELS, typical_year=not by_date), grid
        )
        account.warn(
            "modelled_year",
            f"{name} comes from a modelled or typical year, paired with the other readings by "
            f"{'date' if by_date else 'day of year, so its weather is not theirs'}.",
        )
    if "pv" in typical and "import" in channels and "load" not in channels:
        if np.nansum(channels.get("export", 0)) > 0:
            account.warn(
                "pv_unused",
                "The meter already exports, so sizing uses its import and export, not the modelled PV.",
            )
        else:
            channels["load"] = channels["import"]
            account.note("The meter exports nothing, so its import is also the home's load.")
