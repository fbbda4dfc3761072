"""Settle what needs all of an upload's files: the side of the meter, and a typical year's dates."""

from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import listed, note, refusal
from sizing.meters.assemble.irregular_readings import daily_beside_intervals
from sizing.meters.assemble.time_axis import is_daily
from sizing.meters.registers import Account, Register
from sizing.meters.table.evidence.flows import warn_of_assumption
from sizing.meters.table.evidence.relations import during, is_close, is_within, stops_during
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, in_words
from sizing.timeseries.series import Trace


def settle_by_company(registers: list[Register]) -> list[Register]:
    """What needs no readings: a model's columns, a controlled load, and a word that stands alone."""
    roles = {each.role for each in registers if not each.typical_year}
    is_alone = len(roles - {"keep", "battery"}) == 1
    settled = []
    for each in registers:
        if each.typical_year:
            each = _settled(each, {"consumption": "load", "generation": "pv"}, "It comes from a model.")
        elif is_alone:
            each = _settled(
                each,
                {"consumption": "import", "generation": "pv"},
                "Alone, consumption is taken as import and generation as PV.",
            )
        elif each.tag.startswith("controlled") and (main := sorted(roles & {"load", "import"})):
            each = _settled(each, {"consumption": main[-1]}, "It takes its side from the other channels.")
        settled.append(each)
    return settled


def _settled(register: Register, sides: dict[str, str], ground: str) -> Register:
    if register.role not in sides:
        return register
    settled = replace(register, role=sides[register.role])
    settled.add_ground(ground)
    return settled


def settle_by_readings(
    registers: list[Register], channels: dict[str, Floats], account: Account
) -> tuple[list[Register], dict[str, str]]:
    """Which side of the meter consumption and generation are on, by the readings of all the files."""
    sides, grounds = dict[str, str](), []
    if "consumption" in channels:
        sides["consumption"], ground = _side_of_consumption(channels, account)
        grounds.append(ground)
    if "generation" in channels:
        sides["generation"] = _side_of_generation(channels, sides.get("consumption"), account)
        grounds.append(f"Generation was taken as {in_words(sides['generation'])}.")
    if sides:
        account.note(" ".join(grounds))
    return [_settled(each, sides, " ".join(grounds)) for each in registers], sides


def _overlap(channels: dict[str, Floats], one: str, other: str) -> tuple[Floats, Floats] | None:
    """Both at the times that they share, if the second has any energy then."""
    both = ~np.isnan(channels[one] + channels.get(other, np.nan))
    return (
        (channels[one][both], channels[other][both]) if both.any() and channels[other][both].any() else None
    )


def _side_of_consumption(channels: dict[str, Floats], account: Account) -> tuple[str, str]:
    if "load" in channels:
        is_other = (pair := _overlap(channels, "consumption", "load")) and not is_close(*pair)
        return "import" if is_other else "load", "Consumption is the load beside it, unless the two differ."
    pair = _overlap(channels, "consumption", "import")
    has_solar = channels.keys() & {"pv", "generation", "export"}
    if pair and has_solar and is_within(pair[1], pair[0]) and not is_close(*pair):
        return "load", "Consumption is more than import, so it was taken as load."
    if pair := _overlap(channels, "consumption", "generation"):
        if not stops_during(*pair):
            return "load", "Consumption goes on while generation is high, so it was taken as load."
        return "import", "Consumption stops while generation is high, so it was taken as grid import."
    if "pv" not in channels or "import" in channels:
        return "import", "Consumption takes its side from the other channels."
    if (pair := _overlap(channels, "consumption", "pv")) and during(*pair) == "stops":
        warn_of_assumption("Consumption stops while solar runs, so it was taken as grid import.", account)
        return "import", "Consumption stops while PV runs."
    return "load", "Consumption goes on beside PV, so it was taken as load."


def _side_of_generation(channels: dict[str, Floats], consumption: str | None, account: Account) -> str:
    if pair := _overlap(channels, "generation", "export"):
        return "export" if is_close(*pair) else "pv"
    if pair := _overlap(channels, "generation", "pv"):
        return "export" if is_within(*pair) and not is_close(*pair) else "pv"
    if consumption:
        return "export" if consumption == "import" else "pv"
    if channels.keys() & {"load", "pv", "export"} or "import" not in channels:
        return "pv"
    warn_of_assumption(
        "Generation beside grid import was taken as export, but may be all the solar output.", account
    )
    return "export"


def without_daily_totals(registers: list[Register], account: Account) -> list[Register]:
    """A download may hold a sheet or a file of days or months beside that of the intervals."""
    if len({each.file_number for each in registers}) == 1:
        return registers
    energy = [each for each in registers if each.role != "keep"]
    daily = {each.file_number for each in registers if is_daily(each.times)}
    roles = {each.role for each in energy if each.file_number not in daily}
    if not daily or not roles or not roles >= {each.role for each in energy}:
        return registers
    account.note(
        f"Daily or monthly figures beside the intervals, in file {listed(sorted(daily)[:20])}, were left out."
    )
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
