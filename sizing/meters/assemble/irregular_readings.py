"""Spread counters, power samples and irregular readings over even intervals."""

from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.errors import Choice, InputError
from sizing.core.messages import caution, refusal
from sizing.meters.assemble.derived_channels import adds_up
from sizing.meters.assemble.time_axis import Placed
from sizing.meters.counters import is_net_counter, rises_of
from sizing.meters.limits import check_limit
from sizing.meters.registers import Account, Register, Times, commonest, distinct, usual_spacing
from sizing.meters.units import KWH, UNITS
from sizing.timeseries.clock import DAY_MINUTES
from sizing.timeseries.gaps import HARMLESS_SHARE
from sizing.timeseries.series import MOST_INTERVALS

_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 30, 60, DAY_MINUTES])
_LONGEST_STEP_MINUTES = 7 * DAY_MINUTES
_SPAN_REMEDY = "upload a shorter period, or look for a mistyped date"
_LONGEST_QUIET_HOURS = 6
_MOST_SLIPS_SHARE, _LEAST_FREE_STAMPS = 0.3, 12


@dataclass(frozen=True)
class EvenSeries:
    start_minute: int
    step_minutes: int
    values: Floats
    """kWh for each interval if it is energy."""
    longest_minutes: int
    """The longest interval that the readings came in."""

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.step_minutes * self.values.size


def check_span(count: int) -> None:
    check_limit(count, MOST_INTERVALS, "intervals from first to last", _SPAN_REMEDY)


def check_step(minutes: float) -> None:
    if minutes > _LONGEST_STEP_MINUTES:
        raise refusal(
            "file",
            "readings_too_far_apart",
            "the readings are more than a week apart; download interval data, not monthly totals",
        )


def nearest_usual_step(minutes: float) -> int:
    return int(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / minutes)).argmin()])


def daily_beside_intervals() -> InputError:
    return refusal(
        "file",
        "daily_beside_intervals",
        "daily and interval readings cannot share a dataset; upload the daily table by itself",
        text="Daily totals cannot go with readings at shorter steps. Upload the daily table by itself.",
    )


class UnevenError(InputError):
    """The stamps keep to no step, and the readings are of a kind that needs one."""


def irregular_series(
    register: Register, times: Times, seconds: Ints, values: Floats, account: Account
) -> EvenSeries:
    """Samples of power, each held until the next; or energy in steps of seconds."""
    unit, spacing = register.unit or KWH, usual_spacing(seconds)
    if register.role == "keep" and spacing < 45:
        return _kept_by_minute(register, times, seconds, values, account)
    step = max(usual_spacing((seconds + 30) // 60), 1) * 60
    off_grid = (seconds - commonest(seconds % step)) % step != 0
    # One stamp off an even step is a slip of the hand. Many are a logger that keeps to no step.
    is_free_running = off_grid.mean() > _MOST_SLIPS_SHARE and off_grid.sum() > _LEAST_FREE_STAMPS
    if register.role == "keep" and is_free_running and register.stated_unit in ("W", "kW", "MW", "Wh", "kWh"):
        return _kept_by_minute(register, times, seconds, values, account)
    if register.role == "keep" or not (unit.is_power or spacing < 45 or is_free_running):
        place = f"line {times.lines[off_grid].min()}: the stamp is" if off_grid.any() else "the stamps are"
        raise refusal(
            "file",
            "uneven_readings",
            "{place} off the {step_minutes}-minute grid; give evenly spaced readings",
            text="The readings are not evenly {step_minutes:count minute} apart{where}. Use a file of "
            "evenly spaced readings.",
            kind=UnevenError,
            place=place,
            step_minutes=step // 60,
            where=f" at line {times.lines[off_grid].min()}" if off_grid.any() else "",
        )
    seconds, values = (_one_for_each_time if unit.is_power else _added_within_seconds)(seconds, values)
    usual = int(np.median(np.diff(seconds)))
    edges = np.r_[seconds[0] - usual, seconds] if times.marks_end else np.r_[seconds, seconds[-1] + usual]
    spans = np.diff(edges)
    amounts = values * unit.in_kilo * (spans / 3600 if unit.is_power else 1)
    if unit.is_power:  # a sensor that logs only changes is silent all night at zero
        amounts[(spans > max(3600, 3 * usual)) & ((values != 0) | (spans > 20 * 3600))] = np.nan
        account.note("Unevenly spaced samples of power were each held until the next, for up to an hour.")
    else:
        amounts[spans > max((1.5 if spacing < 45 else 2.5) * usual, usual + 1)] = (
            np.nan
        )  # stamps are cut to whole seconds
    return _spread(edges, amounts, is_whole_only=True)


def _kept_by_minute(
    register: Register, times: Times, seconds: Ints, values: Floats, account: Account
) -> EvenSeries:
    """Readings seconds apart are added up or averaged, and only their unit says which."""
    if register.stated_unit is None:
        raise refusal(
            "unit",
            "unit_needed",
            "the readings are seconds apart and state no unit, so they can be neither added up nor "
            "averaged; set unit to W, kW, Wh or kWh, or put the unit in the header",
            text="The readings are seconds apart and state no unit. Say whether they are in W, kW, Wh or "
            "kWh.",
            choices=[Choice(name, f"Power in {name}") for name in ("W", "kW")]
            + [Choice(name, f"Energy in {name}") for name in ("Wh", "kWh")],
            kind=UnevenError,
        )
    unit = KWH if adds_up(register) else UNITS["kw"]
    series = irregular_series(replace(register, role="load", unit=unit), times, seconds, values, account)
    return replace(series, values=series.values * (60 / series.step_minutes if unit.is_power else 1))


def _one_for_each_time(seconds: Ints, values: Floats) -> tuple[Ints, Floats]:
    order = np.argsort(seconds, kind="stable")
    last = order[np.diff(seconds[order], append=seconds.max() + 1) > 0]
    return seconds[last], values[last]


def _added_within_seconds(seconds: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Neighbouring rows of one second are fractions of it. A stamp that comes again later is a repeat."""
    firsts = np.flatnonzero(np.diff(seconds, prepend=seconds[0] - 1))
    is_finer = usual_spacing(seconds) == 1
    return _one_for_each_time(
        *((seconds[firsts], np.add.reduceat(values, firsts)) if is_finer else (seconds, values))
    )


def counter_series(parts: list[tuple[Register, Placed]], account: Account) -> EvenSeries | None:
    """One counter, perhaps from several files, whose joins must not lose an interval."""
    seconds = np.concatenate([placed.seconds[~placed.is_skipped] for _, placed in parts])
    totals = np.concatenate(
        [each.values[placed.order][~placed.is_skipped] * (each.unit or KWH).in_kilo for each, placed in parts]
    )
    if distinct(seconds[~np.isnan(totals)]).size < 2:
        return None
    seconds, totals = _one_for_each_time(seconds[~np.isnan(totals)], totals[~np.isnan(totals)])
    if parts[0][0].role == "net" and is_net_counter(parts[0][0]):
        rises = np.diff(totals)
    else:
        seconds, rises = rises_of(seconds, totals, account)
    if seconds.size < 2:
        return None
    series = _spread(seconds, rises, is_whole_only=False)
    is_long = (np.diff(seconds) > max(_LONGEST_QUIET_HOURS * 3600, 90 * series.step_minutes)) & (rises > 0)
    if (spread_kwh := rises[is_long].sum()) > 0:
        account.warn(
            caution(
                "counter_gaps_spread",
                "{kwh:.4g} kWh of a running total fell in {gaps:count gap} of up to {longest_hours:.0f} "
                "hours, and were spread evenly, which hides their peaks.",
                unless=spread_kwh <= HARMLESS_SHARE * np.nansum(rises),
                kwh=spread_kwh,
                gaps=int(is_long.sum()),
                longest_hours=np.diff(seconds)[is_long].max() / 3600,
            )
        )
    return series


def _spread(edges: Ints, amounts: Floats, is_whole_only: bool) -> EvenSeries:
    """Energy between uneven times, shared among even intervals in proportion to time."""
    spans = np.diff(edges)
    by_span = (
        np.sort(spans[spans <= 3900])
        if np.median(spans) <= 3900 * 6 and spans.min() <= 3900
        else np.sort(spans)
    )
    # The span that the middle of the time falls in: a burst of close readings does not set the step.
    usual = by_span[np.searchsorted(np.cumsum(by_span), by_span.sum() / 2)]
    check_step(usual / 60)
    step = nearest_usual_step(usual / 60)
    phase = int(edges[0] % (60 * step)) if not (spans % (60 * step)).any() and not edges[0] % 60 else 0
    first, last = (edges[0] - phase) // (60 * step), -(-(edges[-1] - phase) // (60 * step))
    check_span(int(last - first))
    bounds = np.arange(first, last + 1) * 60 * step + phase
    known = ~np.isnan(amounts)
    energy, covered = (
        np.diff(np.interp(bounds, edges, np.r_[0, np.cumsum(each)]))
        for each in (np.where(known, amounts, 0), spans * known)
    )
    energy = energy.round(9)
    energy[covered < (54 * step if is_whole_only else 1)] = np.nan
    return EvenSeries(int(bounds[0]) // 60, step, energy, step)
