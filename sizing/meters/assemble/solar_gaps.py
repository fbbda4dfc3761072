"""Missing solar output: zero in the hours of darkness, and a warning where it begins partway through."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sizing.core.arrays import Floats
from sizing.core.messages import caution
from sizing.meters.registers import Account
from sizing.timeseries.clock import DAY_MINUTES, Grid, date_of
from sizing.timeseries.dataset import in_words

_NEIGHBOURING_DAYS = 15
# Of the sunniest time of day: the most that counts as twilight, and the most that a log may open or end on.
_TWILIGHT_SHARE, _MOST_EDGE_SHARE = 0.03, 0.6
_LEAST_UNLOGGED_SHARE = 0.25
# A week of snow or cloud may pass with no export, but hardly two.
_LEAST_SILENT_DAYS = 14
_STRAY_SHARE, _LEAST_RESTING_SHARE = 0.01, 0.1


def fill_darkness(grid: Grid, channels: dict[str, Floats], account: Account) -> None:
    if grid.interval_minutes > 60 or DAY_MINUTES % grid.interval_minutes:
        return
    for name in sorted(channels.keys() & {"pv", "generation", "export"}):
        if np.isnan(channels[name]).mean() > _LEAST_UNLOGGED_SHARE / 20:
            channels[name] = _filled(grid, name, channels[name], account)


def _filled(grid: Grid, name: str, values: Floats, account: Account) -> Floats:
    """A time is dark if the days around it make next to nothing then. A day with no readings stays a gap."""
    per_day = DAY_MINUTES // grid.interval_minutes
    usual = np.bincount(np.arange(values.size) % per_day, np.nan_to_num(values), per_day)
    # Days are cut at the middle of the night, which the readings show on any clock.
    noon = np.angle(usual @ np.exp(2j * np.pi * np.arange(per_day) / per_day)) / (2 * np.pi) * per_day
    before = round(per_day / 2 - float(noon)) % per_day
    days = np.pad(values, (before, -(before + values.size) % per_day), constant_values=np.nan).reshape(
        -1, per_day
    )
    usual = np.roll(usual, before)
    lit = np.flatnonzero(usual > 0)
    if not lit.size or usual[[lit[0], lit[-1]]].max() > _MOST_EDGE_SHARE * usual.max():
        return values
    nearby = uniform_filter1d(np.nan_to_num(days), _NEIGHBOURING_DAYS, axis=0, mode="constant")
    is_lit = nearby > _TWILIGHT_SHARE * nearby.max(axis=1, keepdims=True).clip(1e-9)
    is_day = np.maximum.accumulate(is_lit, axis=1) & np.maximum.accumulate(is_lit[:, ::-1], axis=1)[:, ::-1]
    in_record = slice(before, before + values.size)
    is_logged = np.fmax.reduce(days, axis=1) > 0
    # The record may open or close with a part of a night, which belongs to the day beside it.
    is_logged[0] |= len(days) > 1 and is_logged[1] and not is_day[0, before:].any()
    is_logged[-1] |= (
        len(days) > 1 and is_logged[-2] and not is_day[-1, : (in_record.stop - 1) % per_day].any()
    )
    is_dark = (~is_day & is_logged[:, None]).ravel()[in_record]
    is_unlogged = is_dark & np.isnan(values)
    if is_unlogged.sum() <= _LEAST_UNLOGGED_SHARE * is_dark.sum():
        return values
    account.note(
        f"{is_unlogged.sum()} unlogged intervals of {in_words(name)} in the dark were taken as zero."
    )
    return np.where(is_unlogged, 0.0, values)


def warn_of_late_export(grid: Grid, channels: dict[str, Floats], account: Account) -> None:
    use = next((channels[name] for name in ("import", "load") if name in channels), None)
    name = next((name for name in ("export", "pv") if name in channels), None)
    if use is None or name is None or grid.interval_minutes > DAY_MINUTES:
        return
    day_starts = np.arange(0, grid.count, DAY_MINUTES // grid.interval_minutes)
    daily = np.add.reduceat(np.fmax(channels[name], 0), day_starts)
    if not (daily > 0).any():
        return
    first_day = int((daily > _STRAY_SHARE * np.quantile(daily[daily > 0], 0.9)).argmax())
    before = slice(day_starts[first_day])
    used_days = np.count_nonzero(~np.isnan(use[before])) * grid.interval_minutes // DAY_MINUTES
    is_unmetered = np.isnan(channels[name][before]).mean() > 0.5 if first_day else False
    if name == "export" and not is_unmetered and _shows_a_battery(grid, channels, before.stop):
        return
    if used_days >= (1 if is_unmetered else _LEAST_SILENT_DAYS):
        first = before.stop + int((channels[name][before.stop :] > 0).argmax())
        date = date_of(int(grid.cut(first, first + 1).local_minutes()[0]) // DAY_MINUTES)
        account.warn(
            caution(
                "export_begins_late",
                "",
                message="{channel} begins on {first_day}, after {days:count day} with none. If the panels "
                "or their meter were installed then, set first_day to {first_day}.",
                text="The {what} begins on {first_day}, after {days:count day} with none. If the panels or "
                "their meter were installed then, use only the days from {first_day} on.",
                channel="PV" if name == "pv" else name.capitalize(),
                first_day=date,
                days=used_days,
                what=in_words(name),
            )
        )


def _shows_a_battery(grid: Grid, channels: dict[str, Floats], first: int) -> bool:
    """The meter often rests both before export begins and after, so a battery took the surplus."""
    rests = (channels.get("import", np.nan) == 0) & (channels["export"] == 0)
    after = rests[first : first + _LEAST_SILENT_DAYS * DAY_MINUTES // grid.interval_minutes]
    return bool(first and min(rests[:first].mean(), after.mean()) > _LEAST_RESTING_SHARE)
