"""Green Button XML: blocks of readings, each linked to a reading type that gives its unit and direction."""

import calendar
from collections import defaultdict

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.errors import InputError
from sizing.core.schema import LARGEST_NUMBER
from sizing.meters.formats.espi import Entry, read_entries
from sizing.meters.limits import MOST_REGISTERS, check_limit
from sizing.meters.meter_choice import which_meter
from sizing.meters.registers import NotMeterDataError, Register, Source, Times, commonest, refuse_first
from sizing.meters.units import UNITS
from sizing.timeseries.clock import date_of, day_number

# Code numbers of the ESPI standard.
_UNITS = {"72": UNITS["wh"], "38": UNITS["w"]}
_ROLES = {"1": "import", "19": "export", "4": "net", "0": "import"}
_SERVICES = {"1": "gas", "2": "water"}
_COMMODITIES = {"7": "gas", "8": "gas", "9": "water"}
_OTHER_UNITS = {"169": "gas", "119": "gas", "42": "gas or water", "128": "water"}
_COUNTING = ("1", "2", "3", "9")
_LAST_SECOND = 7e9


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
        point, kind = _owner(block, by_kind["UsagePoint"]), _reading_type(block, by_kind)
        fields = kind.fields
        other = (
            _SERVICES.get(point.fields.get("kind", ""))
            or _COMMODITIES.get(fields.get("commodity", ""))
            or _OTHER_UNITS.get(fields.get("uom", ""))
        )
        if other or fields.get("uom") not in _UNITS or fields.get("flowDirection", "1") not in _ROLES:
            refused.add(other or "other")
        else:
            streams[point.link("self").rpartition("/")[2], id(kind)].append((kind, block))
    if not streams:
        holds = (
            f"it holds {' and '.join(sorted(refused))} readings, not electrical energy"
            if refused
            else "the XML has no readings in Green Button form"
        )
        raise NotMeterDataError("file", f"{holds}; download the electricity meter's Green Button data")
    if refused:
        source.account.note(f"{' and '.join(sorted(refused)).capitalize()} readings were left out.")
    meters = [meter for meter, _ in streams]
    if (asked := source.options.meter) and asked not in meters:
        raise which_meter(meters, asked)
    clock = next(iter(by_kind["LocalTimeParameters"]), Entry()).fields
    return _most_direct(
        [
            _register(meter, blocks, clock, source)
            for (meter, _), blocks in streams.items()
            if asked in (None, meter)
        ]
    )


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
    if not linked and (not types or any(each.fields != types[0].fields for each in types)):
        raise InputError(
            "file",
            "a block of readings has no reading type, so its unit and direction are unknown; "
            "download the file again",
        )
    return (linked or types)[0]


def _whole(fields: dict[str, str], name: str, most: int) -> int:
    try:
        number = float(fields.get(name, "0"))
    except ValueError:
        number = np.nan
    if not abs(number) <= most:
        raise InputError("file", f"{name} is not a number in range; download the file again")
    return int(number)


def _register(
    meter: str, blocks: list[tuple[Entry, Entry]], clock: dict[str, str], source: Source
) -> Register:
    fields = blocks[0][0].fields
    starts, durations, values, lines = (
        np.concatenate([block.readings for _, block in blocks]).reshape(-1, 4).T
    )
    lines = lines.astype(np.int64)
    durations = np.where(durations == 0, _whole(fields, "intervalLength", 10**8), durations)
    is_sound = (
        (starts > 0)
        & (starts < _LAST_SECOND)
        & (durations >= 0)
        & (durations < 1e8)
        & ~(np.abs(values) > LARGEST_NUMBER)
    )
    refuse_first(
        ~is_sound, lines, "a reading's start, duration or value is out of range; download the file again"
    )
    seconds, lengths = starts.astype(np.int64), np.round(durations / 60).astype(np.int64)
    offsets = _offset_minutes(seconds, clock)
    # Days are 23 to 25 hours long, so daily readings are placed by their dates.
    is_stated = lengths.min() >= 1 and commonest(lengths) <= 60
    times = Times(seconds + 60 * offsets, lines, offsets, lengths if is_stated else None)
    role = _ROLES[fields.get("flowDirection", "1")]
    rule = source.rule_for(role, "*")
    scaled: Floats = values * 10.0 ** _whole(fields, "powerOfTenMultiplier", 12)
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


def _most_direct(registers: list[Register]) -> list[Register]:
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


def _offset_minutes(seconds: Ints, clock: dict[str, str]) -> Ints:
    standard, saving = _whole(clock, "tzOffset", 14 * 3600), _whole(clock, "dstOffset", 2 * 3600)
    offsets = np.full(seconds.size, standard // 60)
    first, last = (date_of(each // 86400).year for each in (seconds.min(), seconds.max()))
    changes = [
        (moment - standard - saving * is_end, saving * (not is_end))
        for year in range(first - 1, last + 1)
        for is_end, name in enumerate(("dstStartRule", "dstEndRule"))
        if (moment := _rule_second(clock.get(name, ""), year)) is not None
    ]
    if len(changes) != 2 * (last - first + 2):
        return offsets
    moments, savings = np.array(sorted(changes)).T
    return offsets + savings[np.searchsorted(moments, seconds, side="right") - 1] // 60


def _rule_second(rule: str, year: int) -> int | None:
    """The wall time of a change, from bits for month, operator, day, weekday, hour and second."""
    try:
        bits = int(rule, 16)
    except ValueError:
        return None
    month, operator, day, weekday, hour = (
        bits >> 28,
        bits >> 25 & 7,
        bits >> 20 & 31,
        bits >> 17 & 7,
        bits >> 12 & 31,
    )
    if not 1 <= month <= 12:
        return None
    dates = [each for each in calendar.Calendar().itermonthdates(year, month) if each.month == month]
    if operator:
        dates = [each for each in dates if each.isoweekday() == weekday]
    # 0 and 1: on or after the day; 2 to 6: the first to the fifth such weekday; 7: the last.
    dates = (
        [each for each in dates if each.day >= day] if operator < 2 else dates[operator - 2 :] or dates[-1:]
    )
    return day_number(dates[0]) * 86400 + hour * 3600 + (bits & 0xFFF) if dates else None
