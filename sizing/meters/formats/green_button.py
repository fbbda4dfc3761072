"""Green Button XML: blocks of readings, each linked to a reading type that gives its unit and direction.

Duke Energy's download has no reading type: its block names the unit, the step and the service in words.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.errors import Choice
from sizing.core.messages import caution, refusal
from sizing.core.schema import LARGEST_NUMBER
from sizing.meters.formats.espi import Entry, is_estimate, offset_minutes, read_entries, whole_number
from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.refusals import NotMeterDataError, damaged, which_meter
from sizing.meters.registers import Register, Source, Times, first_line
from sizing.meters.units import UNITS

# Code numbers of the ESPI standard.
_UNITS = {"72": UNITS["wh"], "38": UNITS["w"]}
_ROLES = {"1": "import", "19": "export", "4": "net", "0": "import"}
_SERVICES = {"1": "gas", "2": "water", "GAS": "gas", "WATER": "water"}
_COMMODITIES = {"7": "gas", "8": "gas", "9": "water"}
_OTHER_UNITS = {"169": "gas", "119": "gas", "42": "gas or water", "128": "water"}
_COUNTING = ("1", "2", "3", "9")
_LAST_SECOND = 7e9
_MOST_STEPS = 100


def read_green_button(content: bytes, source: Source) -> list[Register]:
    source.facts.update(format="green_button", stamps="start and length")
    entries = read_entries(content)
    by_kind = defaultdict(list)
    for entry in entries:
        by_kind[entry.kind].append(entry)
    check_limit(
        len(entries) - len(by_kind["IntervalBlock"]),
        10 * MOST_REGISTERS,
        "registers",
        "upload one site at a time",
    )
    streams, refused = defaultdict(list), set()
    for block in filter(lambda each: each.readings, entries):
        point = _owner(block, by_kind["UsagePoint"])
        kind = _reading_type(block, by_kind) if by_kind["ReadingType"] else _type_in_words(block, source)
        fields = kind.fields
        other = (
            _SERVICES.get(point.fields.get("kind") or block.fields.get("serviceType", "").upper())
            or _COMMODITIES.get(fields.get("commodity", ""))
            or _OTHER_UNITS.get(fields.get("uom", ""))
        )
        if other or fields.get("uom") not in _UNITS or fields.get("flowDirection", "1") not in _ROLES:
            refused.add(other or "other")
        else:
            meter = point.link("self").rpartition("/")[2] or block.fields.get("servicePointId", "")
            streams[meter, (kind.link("self"), *fields.items())].append((kind, block))
    check_limit(len(streams), MOST_REGISTERS, "registers", "upload one site at a time")
    if not streams:
        holds = (
            f"it holds {' and '.join(sorted(refused))} readings, not electrical energy"
            if refused
            else "the XML has no readings in Green Button form"
        )
        raise refusal(
            "file",
            "not_electricity",
            "{holds}; download the electricity meter's Green Button data",
            text="The file has no readings of electrical energy in Green Button form. Download the "
            "electricity meter's Green Button data.",
            kind=NotMeterDataError,
            holds=holds,
        )
    if refused:
        source.account.note(f"{' and '.join(sorted(refused)).capitalize()} readings were left out.")
    meters = [meter for meter, _ in streams]
    if (asked := source.options.meter) and asked not in meters:
        raise which_meter(meters, asked)
    clock = next(iter(by_kind["LocalTimeParameters"]), Entry()).fields
    registers = [
        _register(meter, blocks, clock, source)
        for (meter, _), blocks in streams.items()
        if asked in (None, meter)
    ]
    if not (by_kind["ReadingType"] or clock):
        registers = _on_wall_clock_if_whole_days(registers, source)
    return at_finest_step(most_direct(registers), source)


def _owner(block: Entry, candidates: list[Entry]) -> Entry:
    """The entry whose links lead to the block; or the only one there is."""
    addresses = [block.link("self") + "/", block.link("up") + "/"]
    for entry in candidates:
        leads = [link for link in [entry.link("self"), *entry.links.get("related", [])] if link]
        if any(address.startswith(lead + "/") for lead in leads for address in addresses):
            return entry
    return candidates[0] if len(candidates) == 1 else Entry()


def _reading_type(block: Entry, by_kind: dict[str, list[Entry]]) -> Entry:
    types, related = by_kind["ReadingType"], _owner(block, by_kind["MeterReading"]).links.get("related", [])
    linked = [
        each
        for each in types
        if each.link("self")
        and any(
            link.endswith(each.link("self")) or each.link("self").endswith(link) for link in related if link
        )
    ]
    if not linked and any(each.fields != types[0].fields for each in types):
        raise damaged("a block of readings has no reading type, so its unit and direction are unknown")
    return (linked or types)[0]


def _type_in_words(block: Entry, source: Source) -> Entry:
    """The reading type that the block's own words, or the `unit` option, amount to."""
    word = block.fields.get("unitOfMeasure") or source.options.unit
    if word is None and block.fields.get("serviceType", "").upper() not in _SERVICES:
        choices = [Choice("kWh", "Energy in kilowatt-hours"), Choice("Wh", "Energy in watt-hours")]
        raise refusal(
            "unit",
            "unit_needed",
            "the readings have no reading type, so no unit; set unit to kWh or Wh",
            text="The readings state no unit. Say whether they are in kWh or Wh.",
            choices=choices,
        )
    fields = {"intervalLength": block.fields.get("secondsPerInterval", "0")}
    if unit := UNITS.get((word or "").lower()):
        power_of_ten = round(np.log10(unit.in_kilo)) + 3
        fields |= {"uom": "38" if unit.is_power else "72", "powerOfTenMultiplier": str(power_of_ten)}
    return Entry("ReadingType", fields=fields)


def _readings(kind: Entry, block: Entry) -> Floats:
    """A reading may leave out its time period. It then follows the one before, from the block's start."""
    readings = np.array(block.readings).reshape(-1, 5)
    starts, durations, _, _, estimated = readings.T
    estimated[np.isnan(estimated)] = is_estimate(kind.fields.get("defaultQuality", ""))
    durations[durations == 0] = whole_number(kind.fields, "intervalLength", 10**8)
    if np.isnan(starts).all() and not durations.any():
        durations[:] = whole_number(block.fields, "duration", 10**10) / starts.size or np.nan
    if np.isnan(starts[0]):
        starts[0] = whole_number(block.fields, "start", 10**10)
    if np.isnan(starts).any():
        lengths = np.where((durations > 0) & (durations < 1e8), durations, 0)
        elapsed = np.r_[0, np.cumsum(lengths[:-1])]
        last_stated = np.maximum.accumulate(np.where(np.isnan(starts), 0, np.arange(starts.size)))
        can_follow = ~np.isnan(starts) | np.r_[True, lengths[:-1] > 0]
        starts[:] = np.where(can_follow, starts[last_stated] + elapsed - elapsed[last_stated], np.nan)
    return readings


def _register(
    meter: str, blocks: list[tuple[Entry, Entry]], clock: dict[str, str], source: Source
) -> Register:
    fields = blocks[0][0].fields
    starts, durations, values, lines, estimated = np.concatenate([_readings(*each) for each in blocks]).T
    lines = lines.astype(np.int64)
    is_sound = (
        (starts > 0)
        & (starts < _LAST_SECOND)
        & (durations >= 0)
        & (durations < 1e8)
        & ~(np.abs(values) > LARGEST_NUMBER)
    )
    if line := first_line(~is_sound, lines):
        raise damaged("a reading's start, duration or value is missing or out of range", line)
    seconds, lengths = starts.astype(np.int64), np.round(durations / 60).astype(np.int64)
    offsets = offset_minutes(seconds, clock)
    # Days are 23 to 25 hours long, so daily readings are placed by their dates.
    is_stated = lengths.min() >= 1 and lengths.min() <= 60
    times = Times(seconds + 60 * offsets, lines, offsets, lengths if is_stated else None)
    role = _ROLES[fields.get("flowDirection", "1")]
    rule = source.rule_for(role, "*")
    source.account.report_estimates(estimated > 0, role)
    scaled: Floats = values * 10.0 ** whole_number(fields, "powerOfTenMultiplier", 12)
    is_counter = (
        fields.get("accumulationBehaviour") in _COUNTING
        and values.size > 2
        and np.mean(np.diff(values[np.argsort(seconds)]) >= 0) > 0.95
    )
    return Register(
        rule.target if rule else role,
        times,
        scaled,
        (rule and rule.unit) or _UNITS[fields["uom"]],
        {"flow_direction": int(fields.get("flowDirection", "1"))},
        meter=meter,
        name=role,
        is_counter=bool(is_counter),
        is_chosen=bool(rule) or role == "net",
        may_be_net=role == "import",
    )


def _on_wall_clock_if_whole_days(registers: list[Register], source: Source) -> list[Register]:
    """Downloads start at midnight. One that starts at midnight UTC has the site's clock written as UTC."""
    if min(each.times.seconds.min() for each in registers) % DAY_SECONDS:
        return registers
    source.account.warn(
        caution(
            "clock_assumed",
            "The file names no time zone and starts at midnight, so its stamps were taken as the site's own "
            "clock, not UTC. Check that the day's peaks fall where you expect.",
        )
    )
    return [replace(each, times=replace(each.times, offset_minutes=None)) for each in registers]


def most_direct(registers: list[Register]) -> list[Register]:
    """A feed may give the same flow as daily totals or as demand too."""

    def rank(register: Register) -> tuple[bool, bool, int]:
        lengths = register.times.length_minutes
        return lengths is None, bool(register.unit and register.unit.is_power), int(register.is_counter)

    best = {(each.role, each.meter): rank(each) for each in sorted(registers, key=rank, reverse=True)}
    return [
        each
        for each in registers
        if rank(each) == best[each.role, each.meter] and each.role not in ("ignore", "keep")
    ]


def at_finest_step(registers: list[Register], source: Source) -> list[Register]:
    """One flow may come at two steps. A long reading counts only where short ones do not fill it."""
    flows = defaultdict(list)
    for register in registers:
        is_timed = register.times.length_minutes is not None and not register.is_counter
        flows[(register.role, register.meter) if is_timed else id(register)].append(register)
    kept = []
    for flow in flows.values():
        if flow[0].times.length_minutes is None or flow[0].is_counter:
            kept += flow
            continue
        times = Times.joined([each.times for each in flow])
        assert times.length_minutes is not None
        starts = times.seconds // 60 - (0 if times.offset_minutes is None else times.offset_minutes)
        is_blank = np.isnan(np.concatenate([each.values for each in flow]))
        is_spare = _spare_readings(starts, times.length_minutes, is_blank)
        if is_spare.any():
            source.account.note(
                f"{flow[0].role.capitalize()} comes at two steps, and each time was counted once."
            )
        edges = np.cumsum([each.values.size for each in flow])[:-1]
        for each, used in zip(flow, np.split(~is_spare, edges), strict=True):
            kept += [replace(each, times=each.times.take(used), values=each.values[used])] * bool(used.any())
    return kept


def _spare_readings(starts: Ints, lengths: Ints, is_blank: Bools) -> Bools:
    is_spare = np.zeros(starts.size, bool)
    steps = np.unique(lengths)
    check_limit(steps.size, _MOST_STEPS, "lengths of interval", "download interval data at one step")
    for step in steps[1:]:
        long, short = (
            np.flatnonzero((lengths == step) & ~is_blank),
            np.flatnonzero((lengths < step) & ~is_spare),
        )
        short = short[np.argsort(starts[short], kind="stable")]
        is_new = (np.diff(starts[short], prepend=-1) > 0) & ~is_blank[short]
        filled = np.r_[0, np.cumsum(lengths[short] * is_new)]
        first, stop = (np.searchsorted(starts[short], starts[long] + each) for each in (0, step))
        is_filled = filled[stop] - filled[first] >= step
        is_spare[long[is_filled]] = True
        opened, closed = (np.bincount(each[~is_filled], minlength=short.size + 1) for each in (first, stop))
        is_spare[short[np.cumsum(opened - closed)[:-1] > 0]] = True
    return is_spare
