"""Registers from any number of files, joined on time into channels on one grid."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain

import numpy as np

from sizing.core.arrays import Floats, runs_of
from sizing.core.messages import caution, note
from sizing.meters.assemble.derived_channels import CONTROLLED_LOAD, controlled_load
from sizing.meters.assemble.irregular_readings import (
    UnevenError,
    check_span,
    counter_series,
    daily_beside_intervals,
)
from sizing.meters.assemble.overlaps import MOST_INVERTERS, Part, check_meters, overlaid
from sizing.meters.assemble.regular_readings import regular_series
from sizing.meters.assemble.time_axis import Placed, place
from sizing.meters.limits import MOST_VALUES, check_limit
from sizing.meters.refusals import no_readings
from sizing.meters.registers import BATTERY_CHANNEL, Account, Register, Times
from sizing.timeseries.clock import DAY_MINUTES, Clock, Grid
from sizing.timeseries.dataset import in_words
from sizing.timeseries.gaps import HARMLESS_SHARE
from sizing.timeseries.units import CHANNEL_UNITS

_Pieces = list[tuple[Register, Placed]]


def join(registers: list[Register], clock: Clock, account: Account) -> tuple[Grid, dict[str, Floats]]:
    parts = _parts(registers, clock, account)
    check_meters(parts, account)
    grid = _common_grid(parts, clock)
    by_channel: dict[str, dict[str, list[Part]]] = defaultdict(lambda: defaultdict(list))
    for part in parts:
        by_channel[part.channel][part.register.tag].append(part)
    _check_size(grid.count * sum(map(len, by_channel.values())))
    channels = {}
    inverters = {each.file_number for each in registers if each.role in ("pv", "load", "generation")}
    for name, by_tag in by_channel.items():
        tagged = {tag: overlaid(each, grid, inverters, account) for tag, each in by_tag.items()}
        channels[name] = _added(name, dict(tagged), account)
        if (controlled := controlled_load(name, tagged, channels[name], account)) is not None:
            channels.setdefault(CONTROLLED_LOAD, controlled)
        longest = max(part.series.longest_minutes for each in by_tag.values() for part in each)
        if (
            longest > grid.interval_minutes
            and not name.startswith(BATTERY_CHANNEL)
            and not _is_price(next(iter(by_tag.values()))[0].register)
        ):
            account.warn(
                note(
                    "resampled",
                    "",
                    message="Readings of {channel} in steps of up to {from_minutes} minutes were spread "
                    "evenly over steps of {to_minutes}, so their changes within a step are not seen.",
                    text="Readings of {what} in steps of up to {from_minutes} minutes were spread evenly "
                    "over steps of {to_minutes}, so their changes within a step are not seen.",
                    channel=name,
                    from_minutes=longest,
                    to_minutes=grid.interval_minutes,
                    what=in_words(name),
                )
            )
    return grid, channels


def _is_price(register: Register) -> bool:
    """A price holds through its interval, so repeating it hides nothing."""
    return bool(register.stated_unit and CHANNEL_UNITS[register.stated_unit].kind == "a price of energy")


def _check_size(values: int) -> None:
    check_limit(values, MOST_VALUES, "readings in all", "upload a shorter period or fewer columns")


def _parts(registers: list[Register], clock: Clock, account: Account) -> list[Part]:
    placings: dict[Times, Placed] = {}
    counters: dict[tuple[str, str, str], list[_Pieces]] = defaultdict(list)
    parts, size = [], 0
    uneven: UnevenError | None = None
    for register in registers:
        if register.times not in placings:
            placings = {register.times: place(register.times, clock)}
        if register.is_counter:
            _add_piece(
                counters[register.role, register.tag, register.meter], register, placings[register.times]
            )
            continue
        try:
            parts.append(Part(register, regular_series(register, placings[register.times], account)))
            _check_size(size := size + parts[-1].series.values.size)
        except UnevenError as error:
            if register.role not in ("keep", "battery"):
                raise
            uneven = uneven or error
    for pieces in chain.from_iterable(counters.values()):
        if series := counter_series(pieces, account):
            parts.append(Part(pieces[0][0], series))
            _check_size(size := size + series.values.size)
    if uneven and not parts:
        raise uneven
    if uneven:
        account.note(
            "Columns that are not energy cannot be kept unchanged at uneven times, and were left out."
        )
    if not any(np.isfinite(part.series.values).any() for part in parts):
        raise no_readings("the values are blank, or too few", "upload a file that has some")
    return [each for part in parts for each in _split_net(part)]


def _add_piece(counters: list[_Pieces], register: Register, placed: Placed) -> None:
    """A counter carries on from file to file. One that runs beside it in another file is another counter."""
    start, end = placed.seconds.min(), placed.seconds.max()
    for pieces in counters:
        others = [each.seconds for other, each in pieces if other.file_number != register.file_number]
        if not any(
            2 * (min(end, each.max()) - max(start, each.min())) > min(end - start, np.ptp(each))
            for each in others[-MOST_INVERTERS:]
        ):
            return pieces.append((register, placed))
    return counters.append([(register, placed)])


def _split_net(part: Part) -> list[Part]:
    if part.register.role != "net":
        return [part]
    return [
        Part(
            replace(part.register, role=role),
            replace(part.series, values=np.maximum(sign * part.series.values, 0) + 0.0),
        )
        for role, sign in (("import", 1), ("export", -1))
    ]


def _common_grid(parts: list[Part], clock: Clock) -> Grid:
    all_series = [part.series for part in parts]
    if len({series.step_minutes >= DAY_MINUTES for series in all_series}) > 1:
        raise daily_beside_intervals()
    start = min(series.start_minute for series in all_series)
    step = int(
        np.gcd.reduce(
            [each for series in all_series for each in (series.step_minutes, series.start_minute - start)]
        )
    )
    count = (max(series.end_minute for series in all_series) - start) // step
    check_span(count)
    return Grid(start, step, count, clock)


def _added(name: str, by_tag: dict[str, Floats], account: Account) -> Floats:
    """The sum of a channel's registers. One with no tag is another file's account of all the tariffs."""
    if len(by_tag) == 1:
        return next(iter(by_tag.values()))
    extras = [by_tag.pop(tag) for tag in list(by_tag) if tag.startswith("controlled")]
    whole = by_tag.pop("", None)
    main = list(by_tag.values())
    if whole is not None and main:
        tariffs = _sum(name, main, account)
        if repeats := int(np.isfinite(whole + tariffs).sum()):
            account.warn(
                note(
                    "repeated_readings",
                    "",
                    message="Two files both give {channel} for {intervals:count interval}. Each counts once.",
                    text="Two files both give {what} for {intervals:count interval}. Each counts once.",
                    channel=name,
                    intervals=repeats,
                    what=in_words(name),
                )
            )
        whole = np.where(np.isnan(tariffs), whole, tariffs)
    return _sum(name, ([whole] if whole is not None else main) + extras, account)


def _sum(name: str, registers: list[Floats], account: Account) -> Floats:
    """A register that runs alongside the others leaves the sum unknown wherever it has a gap."""
    if len(registers) == 1:
        return registers[0]
    account.note(f"{len(registers)} registers were added up to make {name}.")
    total = sum(np.nan_to_num(each) for each in registers) + np.zeros(1)
    counts = sum((~np.isnan(each)).astype(np.int16) for each in registers) + np.zeros(1, np.int16)
    unknown = counts == 0
    for values in registers:
        measured = ~np.isnan(values)
        if not measured.any():
            continue
        starts, stops = runs_of(measured)
        inside = np.zeros(values.size, bool)
        inside[starts[0] : stops[-1]] = True
        others = counts - measured > 0
        if (measured & others).sum() > (inside & others).sum() / 2:
            unknown |= inside & ~measured
            if (lacking := (others & ~measured).sum()) > values.size / 200:
                account.warn(
                    caution(
                        "register_incomplete",
                        "",
                        message="One of the registers of {channel} lacks {intervals:count interval} that "
                        "the others have. Before its first reading and after its last it adds nothing; its "
                        "gaps in between are gaps in the sum.",
                        text="One of the meter's registers of {what} lacks {intervals:count reading} that "
                        "the others have, so the total may be too low or have gaps.",
                        channel=name,
                        intervals=int(lacking),
                        unless=lacking <= HARMLESS_SHARE * values.size,
                        what=in_words(name),
                    )
                )
    return np.where(unknown, np.nan, total)
