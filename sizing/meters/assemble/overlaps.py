"""Decide what counts where two files or two meters give the same channel for the same times."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import Choice, InputError
from sizing.core.messages import note, refusal
from sizing.meters.assemble.derived_channels import adds_up
from sizing.meters.assemble.irregular_readings import (
    EvenSeries,
)
from sizing.meters.assemble.regular_readings import warn_of_repeats
from sizing.meters.options import for_files
from sizing.meters.questions import ask, which_channel
from sizing.meters.refusals import which_meter
from sizing.meters.registers import Account, Register, quoted
from sizing.meters.table.evidence.flows import warn_of_assumption
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.dataset import in_words

_LEAST_CLASH_MINUTES = 3 * DAY_MINUTES
MOST_INVERTERS, _SOLAR_ROLES = 6, ("pv", "generation")
# Chosen by judgement: an inverter's clamp and clock are not the meter's, but a wrong sign is 100% out.
_MOST_INVERTER_ERROR, _LEAST_CLASH_KWH = 0.7, 1
_OTHER_MEANINGS = {
    "export": "holds export",
    "import": "holds import",
    "pv": "holds solar output",
    "load": "holds all that the home uses",
    "net": "is positive for import",
    "net_export": "is positive for export",
    "battery": "holds a battery's charging or discharging",
    "ignore": "is to be left out",
}


@dataclass(frozen=True)
class Part:
    register: Register
    series: EvenSeries

    @property
    def channel(self) -> str:
        return self.register.tag if self.register.role in ("keep", "battery") else self.register.role


def check_meters(parts: list[Part], account: Account) -> None:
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
                _ask_about_inverters(
                    [part.register for part in parts if part.register.role != "keep"], account
                )
                raise which_meter(meter for _, meter in spans)
            account.warn(
                note(
                    "meters_joined",
                    "Readings of meters that follow one another were joined as one site's.",
                    fields=["meter"],
                )
            )


def _ask_about_inverters(registers: list[Register], account: Account) -> None:
    """A few numbered devices in one table that give only solar output may all be on one roof."""
    if (
        len(registers) <= MOST_INVERTERS
        and len({each.file_number for each in registers}) == 1
        and all(each.role in _SOLAR_ROLES and each.addresses for each in registers)
    ):
        ask([which_channel(each, "is one of several devices", None, account) for each in registers])


def overlaid(parts: list[Part], grid: Grid, inverters: set[int], account: Account) -> Floats:
    """One register from several files. Where they overlap and mostly agree, the later file counts.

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
                _check_second_inverter(parts[0].register, part.register, account)
                old += new
                continue
            warn_of_repeats(int(both.sum()), differing, account)
        np.copyto(old, new, where=~np.isnan(new))
    return values


def _compare_with_meter(
    logged: Floats, metered: Floats, inverter: Part, meter: Part, account: Account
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


def _check_second_inverter(earlier: Register, later: Register, account: Account) -> None:
    """Two files' different readings for the same times add up only if the caller says that they are PV."""
    if not (later.role == "pv" and later.is_chosen and _may_be_two_inverters(earlier, later)):
        raise _which_file(earlier, later)
    warn_of_assumption("Files give different solar output for the same times, which was added up.", account)


def _may_be_two_inverters(earlier: Register, later: Register) -> bool:
    """A counter and a power may be one inverter's, and files of times alone may be of different days."""
    is_alike = earlier.is_counter == later.is_counter and earlier.file_number != later.file_number
    return is_alike and later.role in _SOLAR_ROLES and not later.times.is_dated_by_caller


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
    if _may_be_two_inverters(earlier, later) and (earlier.name == later.name or later.role == "pv"):
        files = for_files(numbers if earlier.name == later.name else numbers[:1])
        choices.append(Choice(f"{files}{later.name}:pv", "They are two inverters; add them up"))
    for target, meaning in _OTHER_MEANINGS.items():
        for each in (later, earlier):
            is_signed = bool((each.values < 0).any())
            if target == "battery" and not (len(each.addresses) == 1 and "word" not in each.origin):
                continue
            if target != later.role and (
                target in ("battery", "ignore") or is_signed == target.startswith("net")
            ):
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
