"""Warnings about readings that are well formed but unlike a home's."""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution, note
from sizing.meters.registers import Account, Register
from sizing.meters.table.evidence.relations import during
from sizing.meters.table.evidence.shapes import NIGHT_HOURS
from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, in_words

# A fridge alone averages 0.02 kW. A home's watts, taken for kilowatts, give 100 kW to 15 MW.
_LEAST_MEAN_KW, _LEAST_THOUSANDFOLD_KW, _MOST_THOUSANDFOLD_KW = 0.01, 100, 15_000
# Chosen by judgement, so that a logger's mark for no reading, such as 65535 W, counts and a car does not.
_LEAST_SPIKE_KW, _SPIKE_FACTOR, _LEAST_SPIKE_SHARE = 30, 5, 0.01
_MOST_NIGHT_SHARE, _MOST_TIMES_THE_LOAD = 0.02, 100


def add_warnings(
    grid: Grid, channels: dict[str, Floats], registers: list[Register], is_unit_given: bool, account: Account
) -> None:
    energy = {
        name: channels[name]
        for name in ENERGY_CHANNELS
        if name in channels and np.isfinite(channels[name]).any()
    }
    if not energy:
        return
    means_kw = {name: float(np.nanmean(values)) / grid.interval_hours for name, values in energy.items()}
    use_kw = means_kw.get("load", np.inf)
    for name, mean_kw in means_kw.items():
        peak_kw = float(np.fmax.reduce(energy[name])) / grid.interval_hours
        is_tiny = mean_kw < _LEAST_MEAN_KW and (name == "load" or energy.keys() == {"import"})
        is_tiny |= name == "pv" and is_unit_given and 0 < peak_kw < _LEAST_MEAN_KW
        is_large = _LEAST_THOUSANDFOLD_KW < mean_kw < _MOST_THOUSANDFOLD_KW
        is_out_of_scale = mean_kw > _MOST_TIMES_THE_LOAD * use_kw
        if is_tiny or (is_large and (is_unit_given or is_out_of_scale or _counts_whole_units(registers))):
            _warn_of_size(name, mean_kw, peak_kw, account)
        if peak_kw > _LEAST_SPIKE_KW:
            _check_spikes(name, energy[name] / grid.interval_hours, grid, account)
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
    if energy.keys() == {"load", "pv"} and not account.warnings.keys() & {"battery_columns", "modelled_year"}:
        _check_load(energy["load"], energy["pv"], account)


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


def _check_spikes(name: str, power_kw: Floats, grid: Grid, account: Account) -> None:
    running_kw = power_kw[power_kw > 0]
    rows = np.flatnonzero(power_kw > max(_SPIKE_FACTOR * np.quantile(running_kw, 0.95), _LEAST_SPIKE_KW))
    if (share := power_kw[rows].sum() / running_kw.sum()) > _LEAST_SPIKE_SHARE:
        account.warn(
            caution(
                "spikes_in_readings",
                "The {what} leaps to as much as {peak_kw:,.4g} kW in {intervals:count interval}, first on "
                "{first_day}, and that is {share:.0%} of its energy. If those readings are a logger's "
                "faults, leave them blank and upload the file again.",
                what=in_words(name),
                peak_kw=power_kw[rows].max(),
                intervals=rows.size,
                first_day=grid.stamp(rows[0]).date(),
                share=share,
            )
        )


def _check_load(load: Floats, pv: Floats, account: Account) -> None:
    """A header that names its channel is believed, but the PV can show that it is wrong."""
    both = ~np.isnan(load + pv)
    if np.mean(load == 0) > 0.01 and during(load[both], pv[both]) == "stops":
        account.warn(
            caution(
                "readings_disagree",
                "The home's use stops while solar runs, as grid import would.",
                message="If it is that, name it with `columns`.",
                text="If it is grid import, upload the file again and say what its columns hold.",
                fields=["columns"],
            )
        )


def _is_like_sunlight(hours: Ints, values: Floats) -> bool:
    """Something by day and next to nothing at night, in a record that has nights."""
    by_hour = np.bincount(hours, np.abs(np.nan_to_num(values)), 24)
    has_night = np.bincount(hours, ~np.isnan(values), 24)[NIGHT_HOURS].any()
    return bool(has_night and by_hour[NIGHT_HOURS].sum() < by_hour[10:16].sum() / 500)


def _counts_whole_units(registers: list[Register]) -> bool:
    """Watts and watt-hours come as whole numbers, and a business's kW and kWh seldom do."""
    energy = [each for each in registers if each.unit]
    return all(each.unit and each.unit.in_kilo == 1 and not (each.values % 1 > 0).any() for each in energy)


def _warn_of_size(name: str, mean_kw: float, peak_kw: float, account: Account) -> None:
    account.warn(
        caution(
            "unlike_a_home",
            "The {what} averages {mean_kw:,.3g} kW and peaks at {peak_kw:,.3g} kW. {doubt}, the unit is "
            "wrong by a factor of a thousand.",
            fields=["unit", "columns"],
            channel=name,
            mean_kw=mean_kw,
            peak_kw=peak_kw,
            what=in_words(name),
            doubt="Unless the site is all but unused"
            if mean_kw < 1
            else "Unless the site is a large business",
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
                or_battery=" and that no battery is already exporting"
                if name == "export"
                else " and that it does not include a battery's output",
            )
        )
