"""Check the physics of an upload, however its channels were found.

In every interval, load = PV + import - export + discharge - charge. With all four channels that settles the
sign of a net column, and shows a channel that is wrong. With three it gives the fourth, which cannot be
negative. A battery's columns may have either sign, so each is tried with both.

A load is not derived if it shows a battery that no file gives, or if the meter and the inverter keep
different clocks. A site then uses import and export, which are right in either case.
"""

from itertools import product

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution, note
from sizing.meters.registers import BATTERY_CHANNEL, Account, Register
from sizing.meters.table.evidence.relations import is_close
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import ENERGY_CHANNELS, in_words, meter_covers_more

_SIGNS = {"load": -1, "pv": 1, "import": 1, "export": -1}
_MOST_IMBALANCE = 0.15
# Two loggers' clocks and meters never quite agree, so a little of a derived load comes out negative.
_MOST_NEGATIVE_SHARE, _MOST_NEGATIVE_SHARE_WITH_BATTERY = 0.03, 0.01
_MOST_BATTERY_COLUMNS, _MOST_INTERVALS_TRIED = 4, 3000
# What a battery loses, and the charge that it starts or ends with, as a share of all that passes through it.
_MOST_KEPT_SHARE = 0.4
# Chosen by judgement, as are those below: what it may seem to give beyond what it took, by error of metering.
_MOST_GAINED_SHARE = 0.1
# A fridge and a router draw more than this. A meter that a battery holds at zero strays by less.
_MOST_RESTING_KW, _LEAST_RESTING_SHARE = 0.03, 0.03
# Export beyond PV, as a share of export; and the share of that which may remain once the clocks are matched.
_LEAST_EXCESS_SHARE, _MOST_EXCESS_LEFT = 0.01, 0.25


def settle_by_balance(
    grid: Grid, channels: dict[str, Floats], registers: list[Register], account: Account
) -> None:
    """Takes a battery's flows out of `channels`, and adds the load where it follows."""
    batteries = [
        np.nan_to_num(channels.pop(name)) for name in list(channels) if name.startswith(BATTERY_CHANNEL)
    ]
    energy = {name: channels[name] for name in ENERGY_CHANNELS if name in channels}
    if len(energy) < 3:
        return None
    rows = np.flatnonzero(~np.isnan(sum(energy.values())))
    rows = rows[:: rows.size // _MOST_INTERVALS_TRIED | 1]
    if not rows.size:
        return _say_what_is_used(grid, channels, account)
    batteries = _without_halves(batteries)[:_MOST_BATTERY_COLUMNS]
    signs = np.array(list(product((0, 1, -1), repeat=len(batteries))))
    flows = signs @ np.reshape([each[rows] for each in batteries], (len(batteries), rows.size))
    sample = {name: values[rows] for name, values in energy.items()}
    share = _imbalance(sample, flows)
    nets = [each for each in registers if each.role in ("net", "import", "export")]
    if (
        share > _MOST_NEGATIVE_SHARE
        and nets
        and all(each.role == "net" and not each.is_chosen for each in nets)
    ):
        swapped = sample | {"import": sample["export"], "export": sample["import"]}
        if (other := _imbalance(swapped, flows)) < share / 2:
            sample, share = swapped, other
            _reverse(channels, nets, account)
    has_unknown_battery = "battery_columns" in account.warnings and not batteries
    hours = (
        0 if "load" in energy or "battery_columns" in account.warnings else _hours_apart(grid, channels, rows)
    )
    if hours:
        _warn_of_clocks(hours, account)
    if share > _MOST_IMBALANCE and not has_unknown_battery:
        _warn_of_imbalance(share, energy.keys() ^ _SIGNS.keys(), account)
    elif not ("load" in energy or has_unknown_battery or hours):
        choice = _battery_choice(_surplus(sample), signs, flows, grid.count * grid.interval_hours / 24)
        load = _surplus(channels) + sum(a * b for a, b in zip(signs[choice or 0], batteries, strict=True))
        if (resting := _resting_share(grid, load, channels["pv"])) > _LEAST_RESTING_SHARE:
            _warn_of_unseen_battery(resting, account)
        elif choice is not None:
            channels["load"] = np.maximum(load, 0).round(9)
            account.note(
                f"Load is PV plus import less export{', with the flow of the battery' * bool(batteries)}."
            )
    return _say_what_is_used(grid, channels, account)


def _surplus(channels: dict[str, Floats]) -> Floats:
    """What flows in less what flows out, of the channels that there are."""
    total: Floats = np.sum(
        [sign * channels[name] for name, sign in _SIGNS.items() if name in channels], axis=0
    )
    return total


def _imbalance(energy: dict[str, Floats], battery_flows: Floats) -> float:
    """The least share of the largest channel, or of the load, that no missing channel could account for."""
    surplus = _surplus(energy) + battery_flows
    for name in _SIGNS.keys() - energy.keys():
        surplus = np.maximum(_SIGNS[name] * surplus, 0)
    whole = energy["load"].sum() if "load" in energy else max(each.sum() for each in energy.values())
    return float(np.abs(surplus).sum(axis=1).min() / max(whole, 1e-9))


def _without_halves(batteries: list[Floats]) -> list[Floats]:
    """Some portals give a battery's signed flow, and its charge and its discharge again."""
    halves = [
        np.maximum(sign * each, 0) for each in batteries if each.min() < 0 < each.max() for sign in (1, -1)
    ]
    return [
        each
        for each in batteries
        if each.min() < 0 < each.max() or not any(is_close(np.abs(each), half, 0.25) for half in halves)
    ]


def _resting_share(grid: Grid, load: Floats, pv: Floats) -> float:
    """The share of the hours with no PV in which the load is next to nothing, as no home's is."""
    starts = np.arange(0, grid.count, max(60 // grid.interval_minutes, 1))
    load_kw, pv_kw = (np.add.reduceat(each, starts) for each in (load, pv))
    dark_kw = load_kw[(pv_kw < _MOST_RESTING_KW) & ~np.isnan(load_kw)]
    sunny_kw = load_kw[(pv_kw > _MOST_RESTING_KW) & ~np.isnan(load_kw)]
    # A meter that counts in large steps reads zero too, and so does a home that is switched off.
    step_kw = np.diff(np.unique(dark_kw.round(4))).min(initial=np.inf)
    if not dark_kw.size or _MOST_RESTING_KW < step_kw < np.inf:
        return 0
    idle_by_day = np.count_nonzero(np.abs(sunny_kw) < _MOST_RESTING_KW) / max(sunny_kw.size, 1)
    resting = float(np.mean(dark_kw < _MOST_RESTING_KW))
    return resting if resting > 2 * idle_by_day else 0


def _hours_apart(grid: Grid, channels: dict[str, Floats], rows: Ints) -> int:
    """The whole hours by which PV must be put later to cover the export, or 0 if no shift does better."""
    if 60 % grid.interval_minutes:
        return 0
    export, shifts = channels["export"][rows], np.arange(-12, 13)
    moved = rows - shifts[:, None] * (60 // grid.interval_minutes)
    excess = np.maximum(export - channels["pv"].take(moved, mode="clip"), 0)
    excess = excess[:, ~np.isnan(excess).any(axis=0)].sum(axis=1)
    is_apart = excess[shifts == 0][0] > max(
        _LEAST_EXCESS_SHARE * export.sum(), excess.min() / _MOST_EXCESS_LEFT
    )
    return int(shifts[excess.argmin()]) * bool(is_apart)


def _battery_choice(load: Floats, signs: Floats, flows: Floats, days: float) -> int | None:
    """The signs, of as many columns as can be, with which the load is not negative and storage conserves."""
    negative = np.maximum(-(load + flows), 0).sum(axis=1) / max(load.sum(), 1e-9)
    if not signs.shape[1]:
        return 0 if negative[0] <= _MOST_NEGATIVE_SHARE else None
    gained = flows.sum(axis=1) / np.abs(flows).sum(axis=1).clip(1e-9)
    conserves = (np.abs(gained) <= _MOST_KEPT_SHARE) & (gained <= _MOST_GAINED_SHARE + 1 / days)
    fits = (negative <= _MOST_NEGATIVE_SHARE_WITH_BATTERY) & conserves & flows.any(axis=1)
    used = np.count_nonzero(signs, axis=1) * fits
    best = np.flatnonzero(fits & (used == used.max()))
    is_one_flow = best.size and np.abs(flows[best] - flows[best[0]]).sum() <= 0.05 * np.abs(flows[best]).sum()
    return int(best[0]) if is_one_flow else None


def _reverse(channels: dict[str, Floats], nets: list[Register], account: Account) -> None:
    channels["import"], channels["export"] = channels["export"], channels["import"]
    ground = "The other channels balance only with the other sign."
    for register in nets:
        register.is_reversed = not register.is_reversed
        register.add_ground(ground)
    account.note(f"The grid column is positive for {'export' if nets[0].is_reversed else 'import'}. {ground}")


def _warn_of_imbalance(share: float, missing: set[str], account: Account) -> None:
    account.warn(
        caution(
            "readings_disagree",
            "The readings do not balance: use differs by {share:.0%} from solar output plus import less "
            "export{whatever}. There may be a battery already.",
            message="If not, a column is in the wrong channel, and `columns` can name it.",
            text="If not, upload the file again and say what its columns hold.",
            fields=["columns"],
            share=share,
            whatever="".join(f", whatever the {in_words(name)} was" for name in missing),
        )
    )


def _warn_of_unseen_battery(share: float, account: Account) -> None:
    account.warn(
        caution(
            "battery_suspected",
            "In {share:.0%} of the hours with no solar output, the readings leave next to nothing for the "
            "home's use, as they would with a battery whose flow is not known. So the use was not worked "
            "out. If the home has a battery already, more storage saves less than a first battery would.",
            message="If a file has the battery's columns, name them with `columns`.",
            text="If a file has the battery's readings, upload it with the others and say what its columns "
            "hold.",
            fields=["columns"],
            share=share,
        )
    )


def _warn_of_clocks(hours: int, account: Account) -> None:
    account.warn(
        caution(
            "clocks_differ",
            "Export often exceeds the solar output, but far less if the solar readings are put "
            "{hours:count hour} {direction}, so their clocks seem to differ. Download both on the same "
            "clock.",
            hours=abs(hours),
            direction="later" if hours > 0 else "earlier",
        )
    )


def _say_what_is_used(grid: Grid, channels: dict[str, Floats], account: Account) -> None:
    if not meter_covers_more(channels):
        return
    meter, inverter = (
        np.flatnonzero(~np.isnan(channels[one] + channels[other]))
        for one, other in (("import", "export"), ("load", "pv"))
    )
    account.warn(
        note(
            "meter_covers_more",
            "Use and solar output are both known for {inverter_days:size} days{when}, and grid import and "
            "export for {meter_days:size}, from {first_day} to {last_day}. So a site made from this upload "
            "uses import and export throughout.",
            inverter_days=round(inverter.size * grid.interval_hours / 24, 1),
            when=f", from {grid.stamp(inverter[0]).date()} to {grid.stamp(inverter[-1]).date()}"
            if inverter.size
            else "",
            meter_days=round(meter.size * grid.interval_hours / 24, 1),
            first_day=grid.stamp(meter[0]).date(),
            last_day=grid.stamp(meter[-1]).date(),
        )
    )
