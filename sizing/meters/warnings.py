"""Warnings about readings that are well formed but unlike a home's."""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution, note
from sizing.meters.registers import Account
from sizing.meters.table.evidence.relations import during
from sizing.meters.table.evidence.shapes import NIGHT_HOURS
from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, in_words

# A three-phase house connection of 100 A carries 69 kW; a fridge alone averages 0.02 kW.
_MOST_PEAK_KW, _MOST_MEAN_KW, _LEAST_MEAN_KW = 70, 15, 0.01
_MOST_NIGHT_SHARE = 0.02
_MOST_IMBALANCE = 0.15


def add_warnings(grid: Grid, channels: dict[str, Floats], account: Account) -> None:
    energy = {
        name: channels[name]
        for name in ENERGY_CHANNELS
        if name in channels and np.isfinite(channels[name]).any()
    }
    if not energy:
        return
    for name, values in energy.items():
        _check_size(name, values / grid.interval_hours, name == "load" or len(energy) == 1, account)
    if grid.interval_minutes > 60:
        account.warn(
            caution(
                "steps_too_long",
                "Steps of over an hour do not show when energy is used, so no battery can be sized from "
                "them.",
            )
        )
        return
    if grid.interval_minutes == 60 and energy.keys() & {"load", "import"}:
        account.warn(
            note(
                "hourly_data",
                "Hourly readings hide short peaks, so a battery's power limit will seem to matter less than "
                "it does.",
            )
        )
    is_utc = grid.clock == Clock(offset_minutes=0)
    if is_utc:
        account.warn(
            caution(
                "utc_clock",
                "",
                message="The stamps are in UTC, so days and tariff hours are too. If the site's clock "
                "differs, give `timezone`.",
                text="The readings are timed in UTC, so days and tariff hours are too. If the home's clock "
                "differs, enter its time zone.",
                fields=["timezone"],
            )
        )
    hours = grid.local_minutes() // 60 % 24
    for name in sorted(energy.keys() & {"load", "import"}):
        if _is_like_sunlight(hours, energy[name]):
            account.warn(
                caution(
                    "use_like_solar",
                    "",
                    message="{channel} stops at night and runs by day, as PV or export would. If it is one, "
                    "use `columns`.",
                    text="The {what} stops at night and runs by day, as solar output or export would. If it "
                    "is one of those, upload the file again and say what its columns hold.",
                    fields=["columns"],
                    channel=name,
                    what=in_words(name),
                )
            )
    for name in ("pv", "export"):
        if name in energy:
            _check_night(name, energy[name], hours, is_utc, account)
    if "battery_columns" not in account.warnings and "modelled_year" not in account.warnings:
        _check_agreement(energy, account)


def warn_of_no_energy(channels: dict[str, Floats], account: Account) -> None:
    if not any(name in channels and np.isfinite(channels[name]).any() for name in ENERGY_CHANNELS):
        account.warn(
            caution(
                "no_energy_channel",
                "",
                message="No column was taken as a home's load, PV, import or export, so no battery can be "
                "sized from this dataset. If one is, upload it again and name it with its unit, such as "
                "`columns=#2:import:kWh`.",
                text="No column was taken as a home's electricity use, solar output, import or export, so "
                "no battery can be sized from this file. If one is, upload the file again and say what it "
                "holds, and in which unit.",
                fields=["columns"],
            )
        )


def _check_agreement(energy: dict[str, Floats], account: Account) -> None:
    """A header that names its channel is believed, but the other channels can show that it is wrong."""
    if len(energy) == len(ENERGY_CHANNELS):
        excess = energy["pv"] + energy["import"] - energy["export"] - energy["load"]
        share = np.nansum(np.abs(excess)) / max(energy["load"][~np.isnan(excess)].sum(), 1e-9)
        if share > _MOST_IMBALANCE:
            account.warn(
                caution(
                    "readings_disagree",
                    "",
                    message="Load differs from PV plus import less export by {share:.0%}. The home may have "
                    "a battery already, or a column may be in the wrong channel; `columns` can name it.",
                    text="The home's use differs by {share:.0%} from its solar output plus import less "
                    "export. The home may have a battery already. If not, upload the file again and say "
                    "what its columns hold.",
                    fields=["columns"],
                    share=share,
                )
            )
    elif energy.keys() == {"load", "pv"} and np.mean(energy["load"] == 0) > 0.01:
        both = ~np.isnan(energy["load"] + energy["pv"])
        if during(energy["load"][both], energy["pv"][both]) == "stops":
            account.warn(
                caution(
                    "readings_disagree",
                    "",
                    message="Load stops while PV runs, as grid import would. If it is that, name it with "
                    "`columns`.",
                    text="The home's use stops while solar runs, as grid import would. If it is grid "
                    "import, upload the file again and say what its columns hold.",
                    fields=["columns"],
                )
            )


def _is_like_sunlight(hours: Ints, values: Floats) -> bool:
    """Something by day and next to nothing at night, in a record that has nights."""
    by_hour = np.bincount(hours, np.abs(np.nan_to_num(values)), 24)
    has_night = np.isin(hours[~np.isnan(values)], NIGHT_HOURS).any()
    return bool(has_night and by_hour[NIGHT_HOURS].sum() < by_hour[10:16].sum() / 500)


def _check_size(name: str, power_kw: Floats, is_whole_use: bool, account: Account) -> None:
    peak, mean = np.nanmax(power_kw), np.nanmean(power_kw)
    is_tiny = is_whole_use and name in ("load", "import") and mean < _LEAST_MEAN_KW
    if peak > _MOST_PEAK_KW or mean > _MOST_MEAN_KW or is_tiny:
        account.warn(
            caution(
                "unlike_a_home",
                "",
                message="{channel} averages {mean_kw:,.3g} kW and peaks at {peak_kw:,.3g} kW, which no home "
                "would. Check the unit.",
                text="The {what} averages {mean_kw:,.3g} kW and peaks at {peak_kw:,.3g} kW, which no home "
                "would. Check the unit.",
                fields=["unit", "columns"],
                channel=name,
                mean_kw=mean,
                peak_kw=peak,
                what=in_words(name),
            )
        )


def _check_night(name: str, values: Floats, hours: Ints, is_utc: bool, account: Account) -> None:
    by_hour = np.bincount(hours, np.nan_to_num(values), 24)
    # In UTC the night may be any six hours.
    night = min(np.roll(by_hour, shift)[NIGHT_HOURS].sum() for shift in range(24 if is_utc else 1))
    if night > _MOST_NIGHT_SHARE * by_hour.sum():
        account.warn(
            caution(
                "solar_at_night",
                "",
                message="{share:.0%} of {channel} falls at night. Check the time zone, and that the columns "
                "are not swapped{or_battery}.",
                text="{share:.0%} of the {what} falls at night. Check the time zone, and that the columns "
                "are not swapped{or_battery}.",
                fields=["timezone", "columns"],
                share=night / by_hour.sum(),
                channel=name,
                what=in_words(name),
                or_battery=" and that no battery is already exporting" * (name == "export"),
            )
        )
