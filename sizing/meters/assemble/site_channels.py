"""Settle what needs all of an upload's files: the side of the meter, and a typical year's dates."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import note, refusal
from sizing.meters.assemble.even_series import daily_beside_intervals
from sizing.meters.assemble.time_axis import is_daily
from sizing.meters.registers import Account, Register
from sizing.meters.table.evidence.relations import stops_during
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, in_words
from sizing.timeseries.series import Trace

_ALONE = "Alone, consumption is taken as import and generation as PV."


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
    ground = "It takes its side from the other channels." if len(roles) > 1 else _ALONE
    for_typical = {"consumption": "load", "generation": "pv"}
    return [_settled(each, for_typical if each.typical_year else sides, ground) for each in registers]


def _settled(register: Register, sides: dict[str, str], ground: str) -> Register:
    if register.role not in sides:
        return register
    grounds = [*register.origin.get("grounds", []), ground]
    return replace(register, role=sides[register.role], origin=register.origin | {"grounds": grounds})


def settle_by_readings(
    registers: list[Register], channels: dict[str, Floats], account: Account
) -> tuple[list[Register], dict[str, Floats]]:
    """Consumption and generation, where nothing else has said which side of the meter they are on."""
    if not {"consumption", "generation"} <= channels.keys():
        sides, ground = {"consumption": "import", "generation": "pv"}, _ALONE
    else:
        both = ~np.isnan(channels["consumption"] + channels["generation"])
        consumption, generation = channels["consumption"][both], channels["generation"][both]
        if generation.any() and not stops_during(consumption, generation):
            sides = {"consumption": "load", "generation": "pv"}
            ground = "Consumption goes on while generation is high, so they were taken as load and PV."
        else:
            sides = {"consumption": "import", "generation": "export"}
            ground = (
                "Consumption stops while generation is high, so they were taken as grid import and export."
            )
        account.note(ground)
    renamed = {sides.get(name, name): values for name, values in channels.items()}
    return [_settled(each, sides, ground) for each in registers], renamed


def without_daily_totals(registers: list[Register], account: Account) -> list[Register]:
    """A download may hold a sheet or a file of days or months beside that of the intervals."""
    if len({each.file_number for each in registers}) == 1:
        return registers
    energy = [each for each in registers if each.role != "keep"]
    daily = {each.file_number for each in energy if is_daily(each.times)}
    roles = {each.role for each in energy if each.file_number not in daily}
    if not daily or not roles >= {each.role for each in energy}:
        return registers
    account.note("Daily or monthly totals beside the intervals were left out.")
    return [each for each in registers if each.file_number not in daily]


def net_phases(
    registers: list[Register], channels: dict[str, Floats], rule: str | None, account: Account
) -> None:
    """Most meters set one phase's export against another's import, so a battery could save neither."""
    at_the_meter = [each for each in registers if each.role in ("import", "export", "net")]
    phases = {phase for each in at_the_meter for phase in each.phases}
    if len(phases) < 2 or not {"import", "export"} <= channels.keys():
        if rule:
            account.warn(
                note(
                    "option_unused",
                    "",
                    message="`phases` was not used, since no file gives both directions by phase.",
                    text="The choice of how phases are metered was not used, since no file gives both "
                    "directions by phase.",
                    fields=["phases"],
                )
            )
        return
    netted = np.nan_to_num(np.minimum(channels["import"], channels["export"]))
    if rule == "add" or not netted.any():
        return
    for name in ("import", "export"):
        channels[name] = channels[name] - netted
    warning = note(
        "phases_netted",
        "The phases were netted in each interval, as most meters do, which took {kwh:.4g} kWh "
        "off both import and export.",
        kwh=netted.sum(),
    )
    if rule:
        account.note(warning.message)
    else:
        account.warn(
            warning.followed_by(
                "If the meter bills each phase apart, set `phases` to add.",
                "If your meter bills each phase apart, upload the file again and say so.",
                "phases",
            )
        )


def add_typical_year(
    grid: Grid, channels: dict[str, Floats], typical: dict[str, Trace], account: Account
) -> None:
    """Lay a typical year over the real dates, by day of year; or by date, if it has those very dates."""
    for name, trace in typical.items():
        if name in channels:
            raise refusal(
                "file",
                "typical_year_twice",
                "two files give {channel}, one of them for a typical year; upload only one of them",
                text="Two files give the same readings, one of them for a typical year. Upload only one of "
                "them.",
                channel=name,
            )
        if (trace.grid.interval_minutes >= DAY_MINUTES) != (grid.interval_minutes >= DAY_MINUTES):
            raise daily_beside_intervals()
        covers = (
            trace.grid.start_minute <= grid.start_minute + DAY_MINUTES
            and trace.grid.end_minute >= grid.end_minute - DAY_MINUTES
        )
        by_date = covers and trace.grid.clock.anchored and grid.clock.anchored
        channels[name] = onto(
            replace(trace, is_energy=name in ENERGY_CHANNELS, typical_year=not by_date), grid
        )
        account.warn(
            note(
                "modelled_year",
                "",
                message="{channel} comes from a modelled or typical year, paired with the other readings by "
                "{pairing}.",
                text="The data for {what} come from a modelled or typical year, paired with the other "
                "readings by {pairing}.",
                channel=name,
                pairing="date" if by_date else "day of year, so its weather is not theirs",
                what=in_words(name),
            )
        )
    if "pv" in typical and "import" in channels and "load" not in channels:
        if np.nansum(channels.get("export", 0)) > 0:
            account.warn(
                note(
                    "pv_unused",
                    "",
                    message="The meter already exports, so sizing uses its import and export, not the "
                    "modelled PV.",
                    text="The meter already exports, so sizing uses its import and export, not the modelled "
                    "solar.",
                )
            )
        else:
            channels["load"] = channels["import"]
            account.note("The meter exports nothing, so its import is also the home's load.")
