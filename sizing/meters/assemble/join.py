"""Registers from any number of files, joined on time into channels on one grid."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from sizing.core.arrays import Floats, runs_of
from sizing.core.errors import Choice, InputError
from sizing.core.messages import caution, note, refusal
from sizing.meters.assemble.derived_channels import CONTROLLED_LOAD, adds_up, controlled_load
from sizing.meters.assemble.irregular_readings import (
    EvenSeries,
    UnevenError,
    check_span,
    counter_series,
    daily_beside_intervals,
)
from sizing.meters.assemble.regular_readings import regular_series, warn_of_repeats
from sizing.meters.assemble.time_axis import Placed, place
from sizing.meters.limits import MOST_VALUES, check_limit
from sizing.meters.refusals import no_readings, which_meter
from sizing.meters.registers import BATTERY_CHANNEL, Account, Register, Times, quoted
from sizing.timeseries.clock import DAY_MINUTES, Clock, Grid
from sizing.timeseries.dataset import in_words
from sizing.timeseries.gaps import HARMLESS_SHARE
from sizing.timeseries.units import CHANNEL_UNITS

_LEAST_CLASH_MINUTES = 3 * DAY_MINUTES
# Chosen by judgement: an inverter's clamp and clock are not the meter's, but a wrong sign is 100% out.
_MOST_INVERTER_ERROR, _LEAST_CLASH_KWH = 0.7, 1
_OTHER_MEANINGS = {
    "export": "holds export",
    "import": "holds import",
    "pv": "holds solar output",
    "load": "holds all that the home uses",
    "net": "is positive for import",
    "net_export": "is positive for export",
    "ignore": "is to be left out",
}


@dataclass(frozen=True)
class _Part:
    register: Register
    series: EvenSeries

    @property
    def channel(self) -> str:
        return self.register.tag if self.register.role in ("keep", "battery") else self.register.role


def join(registers: list[Register], clock: Clock, account: Account) -> tuple[Grid, dict[str, Floats]]:
    parts = _parts(registers, clock, account)
    _check_meters(parts, account)
    grid = _common_grid(parts, clock)
    by_channel: dict[str, dict[str, list[_Part]]] = defaultdict(lambda: defaultdict(list))
    for part in parts:
        by_channel[part.channel][part.register.tag].append(part)
    _check_size(grid.count * sum(map(len, by_channel.values())))
    channels = {}
    inverters = {each.file_number for each in registers if each.role in ("pv", "load", "generation")}
    for name, by_tag in by_channel.items():
        overlaid = {tag: _overlaid(each, grid, inverters, account) for tag, each in by_tag.items()}
        channels[name] = _added(name, dict(overlaid), account)
        if (controlled := controlled_load(name, overlaid, channels[name], account)) is not None:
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


def _parts(registers: list[Register], clock: Clock, account: Account) -> list[_Part]:
    placings: dict[Times, Placed] = {}
    counters = defaultdict(list)
    parts, size = [], 0
    uneven: UnevenError | None = None
    for register in registers:
        if register.times not in placings:
            placings = {register.times: place(register.times, clock)}
        if register.is_counter:
            counters[register.role, register.tag, register.meter].append((register, placings[register.times]))
            continue
        try:
            parts.append(_Part(register, regular_series(register, placings[register.times], account)))
            _check_size(size := size + parts[-1].series.values.size)
        except UnevenError as error:
            if register.role not in ("keep", "battery"):
                raise
            uneven = uneven or error
    for pieces in counters.values():
        if series := counter_series(pieces, account):
            parts.append(_Part(pieces[0][0], series))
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


def _split_net(part: _Part) -> list[_Part]:
    if part.register.role != "net":
        return [part]
    return [
        _Part(
            replace(part.register, role=role),
            replace(part.series, values=np.maximum(sign * part.series.values, 0) + 0.0),
        )
        for role, sign in (("import", 1), ("export", -1))
    ]


def _check_meters(parts: list[_Part], account: Account) -> None:
    """Two meters may share a site, one for each direction or one after the other, but not one flow."""
    spans: dict[tuple[str, str], tuple[int, int]] = {}
    for part in parts:
        if part.register.meter:
            start, end = spans.get(
                key := (part.channel, part.register.meter), (part.series.start_minute, part.series.end_minute)
            )
            spans[key] = min(start, part.series.start_minute), max(end, part.series.end_minute)
    for (one, span), (other, other_span) in combinations(spans.items(), 2):
        if one[0] == other[0]:
            overlap = min(span[1], other_span[1]) - max(span[0], other_span[0])
            if overlap > DAY_MINUTES or 2 * overlap > min(span[1] - span[0], other_span[1] - other_span[0]):
                raise which_meter(meter for _, meter in spans)
            account.warn(
                note(
                    "meters_joined",
                    "Readings of meters that follow one another were joined as one site's.",
                    fields=["meter"],
                )
            )


def _common_grid(parts: list[_Part], clock: Clock) -> Grid:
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


def _overlaid(parts: list[_Part], grid: Grid, inverters: set[int], account: Account) -> Floats:
    """One register from several files. Where they overlap, the later file counts.

    For import and export, a file that is not among `inverters` comes last, since it is what the site pays by.
    """
    values = np.full(grid.count, np.nan)
    if is_grid := parts[0].channel in ("import", "export"):
        parts = sorted(parts, key=lambda part: part.register.file_number not in inverters)
    has_inverter = is_grid and parts[0].register.file_number in inverters
    is_metered = np.zeros(grid.count if has_inverter else 0, bool)
    for part in parts:
        series, fineness = part.series, part.series.step_minutes // grid.interval_minutes
        new = series.values
        if fineness > 1:
            new = np.repeat(new / fineness if adds_up(part.register) else new, fineness)
        first = (series.start_minute - grid.start_minute) // grid.interval_minutes
        old = values[first : first + new.size]
        both = ~np.isnan(old + new)
        if has_inverter and part.register.file_number not in inverters:
            twice = both & ~is_metered[first : first + new.size]
            _compare_with_meter(old[twice], new[twice], parts[0], part, account)
            is_metered[first : first + new.size] |= ~np.isnan(new)
            both &= ~twice
        if both.any():
            differing = int((~np.isclose(old[both], new[both], rtol=1e-3)).sum())
            is_long = differing * grid.interval_minutes >= _LEAST_CLASH_MINUTES
            is_all = both.all() and new.size == grid.count and new.size * grid.interval_minutes > DAY_MINUTES
            if (
                (is_long or is_all or part.register.times.is_dated_by_caller)
                and differing > both.sum() / 4
                and part.register.role not in ("keep", "battery")
            ):
                raise _which_file(parts[0].register, part.register)
            warn_of_repeats(int(both.sum()), differing, account)
        np.copyto(old, new, where=~np.isnan(new))
    return values


def _compare_with_meter(
    logged: Floats, metered: Floats, inverter: _Part, meter: _Part, account: Account
) -> None:
    if (
        np.abs(logged - metered).sum()
        > _MOST_INVERTER_ERROR * max(logged.sum(), metered.sum()) + _LEAST_CLASH_KWH
    ):
        raise _which_file(meter.register, inverter.register)
    if logged.size:
        account.note(
            f"A meter and an inverter both give {meter.channel} for {logged.size} intervals. The meter's "
            "readings count there, and the inverter's only where the meter has none."
        )


def _which_file(earlier: Register, later: Register) -> InputError:
    """Ask which of two clashing registers is something else. Some export files are headed "Consumption"."""
    if earlier.file_number == later.file_number:
        return refusal(
            "file",
            "tables_disagree",
            "two of its tables give different {channel} for the same times; remove one",
            text="Two of the file's tables give different {what} for the same times. Remove one.",
            channel=later.role,
            what=in_words(later.role),
        )
    numbers = later.file_number, earlier.file_number
    choices = []
    for target, meaning in _OTHER_MEANINGS.items():
        for each in (later, earlier):
            is_signed = bool((each.values < 0).any())
            if target != later.role and (target == "ignore" or is_signed == target.startswith("net")):
                whose = f"File {each.file_number}" + f", {each.title or quoted(each.name)}," * bool(
                    each.addresses
                )
                name = each.name if len(each.addresses) == 1 else "*"
                choices.append(Choice(f"{each.file_number}/{name}:{target}", f"{whose} {meaning}"))
    return refusal(
        "columns",
        "files_disagree",
        "files {earlier_file} and {later_file} give different {channel} for the same times; say what one of "
        "them holds, such as columns={later_file}/*:export",
        text="Files {earlier_file} and {later_file} give different {what} for the same times. Say what one "
        "of them holds.",
        choices=choices,
        earlier_file=numbers[1],
        later_file=numbers[0],
        channel=later.role,
        what=in_words(later.role),
    )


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
