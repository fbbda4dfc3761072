"""Warn when export or PV begins partway through a record, as when panels are installed."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import caution
from sizing.meters.registers import Account
from sizing.timeseries.clock import DAY_MINUTES, Grid, date_of
from sizing.timeseries.dataset import in_words

# A week of snow or cloud may pass with no export, but hardly two.
_LEAST_SILENT_DAYS = 14
_STRAY_SHARE, _LEAST_RESTING_SHARE = 0.01, 0.1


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
