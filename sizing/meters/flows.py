"""From a table's columns of energy to registers: their units, which side of the meter, and which add up."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from sizing.errors import Choice, InputError
from sizing.meters import vocabulary as words
from sizing.meters.columns import Column
from sizing.meters.counters import looks_like_counter
from sizing.meters.labels import Group
from sizing.meters.meaning import Meaning, is_channel_name, tariff_tag, which_channel
from sizing.meters.registers import Register, Source, Times, quoted, usual_spacing
from sizing.meters.units import KWH, UNITS, Unit
from sizing.meters.vocabulary import fold

# The mean power of anything from a holiday cabin to a farm. The range is under a thousandfold,
# so that readings cannot fit it both as Wh and as kWh.
_LEAST_MEAN_KW, _MOST_MEAN_KW = 0.025, 24
_UNIT_LABELS = {
    "kWh": "Energy in kilowatt-hours",
    "Wh": "Energy in watt-hours",
    "kW": "Mean power in kilowatts",
    "W": "Mean power in watts",
    "MWh": "Energy in megawatt-hours",
    "MW": "Mean power in megawatts",
}


@dataclass(frozen=True)
class Setting:
    is_utility: bool
    is_portal: bool
    is_wide: bool


@dataclass(eq=False)
class Flow:
    register: Register
    column: Column
    group: Group
    meaning: Meaning

    @property
    def name(self) -> str:
        """What the `columns` option can call it."""
        return " ".join(self.group.labels + self.group.others) or self.column.name

    @property
    def words(self) -> str:
        return f"{self.column.words} {fold(' '.join(self.group.labels + self.group.others))}".strip()


def settle_flows(flows: list[Flow], setting: Setting, source: Source) -> list[Register]:
    for flow in flows:
        _refuse_open_direction(flow)
        flow.register.is_counter = _is_counter(flow, source)
    if any(flow.register.is_counter for flow in flows):
        for flow in flows:
            flow.register.is_counter |= _is_idle_counter(flow.register)
    _settle_sides(flows, setting)
    by_role = defaultdict(list)
    for flow in flows:
        by_role[flow.register.role, flow.register.meter].append(flow)
    flows = [flow for alike in by_role.values() for flow in _without_doubles(_joined_by_turns(alike), source)]
    _settle_units(flows, setting, source)
    if any(
        not flow.meaning.word and not flow.meaning.is_chosen and not tariff_tag(flow.words) for flow in flows
    ):
        source.account.warn(
            "direction_assumed",
            "A file does not say what its readings are of, and they were taken as consumption. If they are "
            "something else, upload it again with `columns`.",
        )
    return [flow.register for flow in flows]


def _refuse_open_direction(flow: Flow) -> None:
    """People name their own sensors, and "feed in" is used for both directions."""
    is_open = not flow.meaning.word or flow.meaning.word.startswith("feed")
    if flow.group.is_entity and is_open and not flow.meaning.is_chosen:
        raise which_channel(flow.group.labels[0], "is a sensor whose name does not give its direction")


def _is_counter(flow: Flow, source: Source) -> bool:
    register = flow.register
    if register.unit and register.unit.is_power:
        return False
    if source.options.readings:
        return source.options.readings == "counter"
    is_named = bool(words.COUNTER.search(flow.words)) or flow.group.is_entity
    verdict = looks_like_counter(register, is_named, is_channel_name(flow.column.words))
    if verdict is None:
        raise InputError(
            "readings",
            f"{quoted(flow.name)} mostly rises, so it may be a running total; set readings to counter or interval",
            [Choice("counter", "A running total"), Choice("interval", "The energy of each interval")],
        )
    return verdict


def _is_idle_counter(register: Register) -> bool:
    """Beside counters, a column that barely moves and never falls is one too."""
    values = register.values[np.argsort(register.times.seconds, kind="stable")]
    values = values[~np.isnan(values)]
    is_power = register.unit is not None and register.unit.is_power
    return not is_power and values.size > 1 and bool((np.diff(values) >= 0).all())


def _settle_sides(flows: list[Flow], setting: Setting) -> None:
    """Consumption and generation are import and export at a utility's meter, load and PV at an inverter."""
    roles = {flow.register.role for flow in flows}
    is_portal = (
        setting.is_portal
        or "load" in roles
        or roles >= {"consumption", "import"}
        or roles >= {"generation", "export"}
    )
    has_draw = bool(roles & {"consumption", "import"})
    for flow in flows:  # on a bill, "solar" is what is exported
        if (
            flow.meaning.word == "solar"
            and has_draw
            and not is_portal
            and not roles & {"export", "generation"}
        ):
            flow.register.role = "generation"
    roles = {flow.register.role for flow in flows}
    sides = {}
    if is_portal or roles >= {"consumption", "pv"}:
        sides = {"consumption": "load", "generation": "pv"}
    elif setting.is_utility or roles & {"import", "export"}:
        sides = {"consumption": "import", "generation": "export" if setting.is_utility else "generation"}
    for flow in flows:
        register = flow.register
        if register.role == "controlled":
            register.role, register.tag = (
                "load" if "load" in roles else "import" if "import" in roles else "consumption",
                "controlled ",
            )
        register.may_be_net = register.role == "consumption" and sides.get("consumption") != "load"
        register.role = sides.get(register.role, register.role)
        register.tag += flow.group.suffix.lower() or tariff_tag(flow.words)


def _joined_by_turns(flows: list[Flow]) -> list[Flow]:
    """Labels that take turns down one column, such as day and night, are one run of readings."""
    first = flows[0]
    is_one_column = all(
        flow.column is first.column and flow.register.unit == first.register.unit for flow in flows
    )
    if (
        len(flows) == 1
        or not is_one_column
        or any(flow.register.is_counter or flow.group.is_entity for flow in flows)
    ):
        return flows
    distinct = [np.unique(flow.register.times.seconds) for flow in flows]
    shared = sum(each.size for each in distinct) - np.unique(np.concatenate(distinct)).size
    if shared:
        return flows
    order = np.argsort(np.concatenate([flow.group.rows for flow in flows]))
    times = Times.joined([flow.register.times for flow in flows]).take(order)
    values = np.concatenate([flow.register.values for flow in flows])[order]
    return [replace(first, register=replace(first.register, times=times, values=values, tag=""))]


def _rank(flow: Flow) -> tuple[bool, ...]:
    """Of several accounts of one thing, the lowest is the most direct."""
    register, unit = flow.register, flow.register.unit
    is_blank = bool(np.isnan(register.values).all())
    is_direct_current = bool(words.DIRECT_CURRENT.search(flow.words))
    return (
        is_blank,
        is_direct_current,
        bool(unit and unit.is_power),
        register.is_counter,
        unit is None,
        "today" in flow.words,
    )


def _without_doubles(flows: list[Flow], source: Source) -> list[Flow]:
    """Registers add up; a total beside its parts, or power beside energy, must not be added to them."""
    if len(flows) == 1:
        return flows
    extras = [flow for flow in flows if flow.register.tag.startswith("controlled") or flow.meaning.is_chosen]
    found = [flow for flow in flows if flow not in extras]
    if any(flow.meaning.is_chosen for flow in flows):
        found = [flow for flow in found if flow.register.tag or flow.name != flow.column.name]
        if unnamed := [flow for flow in found if not flow.register.tag]:
            raise which_channel(unnamed[0].name, "has readings at the same times as other rows")
    best = min(map(_rank, found), default=())
    kept = _total_or_parts([flow for flow in found if _rank(flow) == best]) + extras
    for number, flow in enumerate(kept, 1):
        tags = [each.register.tag for each in kept]
        if len(kept) > 1 and (not flow.register.tag or tags.count(flow.register.tag) > 1):
            flow.register.tag += f"part{number}"
    for flow in flows:
        if flow not in kept:
            source.account.note(
                f"Column {flow.column.index + 1} gives the same flow as another, and was left out."
            )
    return kept


def _total_or_parts(flows: list[Flow]) -> list[Flow]:
    untagged = [flow for flow in flows if not flow.register.tag]
    if len(flows) < 2:
        return flows
    for total in untagged:
        parts = [flow for flow in flows if flow is not total]
        if _is_sum(total, parts) or (len(untagged) == 1 and words.TOTAL.search(total.words)):
            return [total]
    tags = [flow.register.tag for flow in flows]
    if len(set(tags)) == len(tags) and not (untagged and _covers(untagged[0], flows)):
        return flows
    if len({flow.name for flow in flows}) > 1 and flows[0].column is flows[1].column:
        raise which_channel((untagged or flows)[0].name, "has readings at the same times as other rows")
    names = [
        flow.name if len({each.name for each in flows}) == len(flows) else f"#{flow.column.index + 1}"
        for flow in flows
    ]
    role = {"consumption": "import", "generation": "pv"}.get(flows[0].register.role, flows[0].register.role)
    raise InputError(
        "columns",
        f"{' and '.join(map(quoted, names[:4]))} all look like {role}; choose one with columns=NAME:{role}, "
        "or name each to add them up",
        [Choice(f"{name[:300]}:{role}", f"Use only {name[:300]}") for name in names],
    )


def _excess(total: Flow, parts: list[Flow]) -> np.ndarray | None:
    """By how much one exceeds the sum of the others, as a share of its mean."""
    if any(not np.array_equal(part.register.times.seconds, total.register.times.seconds) for part in parts):
        return None
    whole, *pieces = (
        np.nan_to_num(each.register.values) * (each.register.unit or KWH).in_kilo for each in (total, *parts)
    )
    return (whole - sum(pieces)) / max(np.abs(whole).mean(), 1e-12)


def _is_sum(total: Flow, parts: list[Flow]) -> bool:
    excess = _excess(total, parts)
    return excess is not None and total.column is not parts[0].column and bool(np.abs(excess).mean() < 0.02)


def _covers(total: Flow, flows: list[Flow]) -> bool:
    excess = _excess(total, [flow for flow in flows if flow is not total])
    return excess is not None and bool((excess > -0.02).all())


def _settle_units(flows: list[Flow], setting: Setting, source: Source) -> None:
    unstated = [flow for flow in flows if flow.register.unit is None]
    if not unstated:
        if source.options.unit and any(
            flow.register.unit != UNITS[source.options.unit.lower()] for flow in flows
        ):
            source.account.warn(
                "option_unused",
                "`unit` was not used, since the file states its own. `columns=NAME:CHANNEL:UNIT` overrides a file.",
            )
        return
    unit = UNITS[source.options.unit.lower()] if source.options.unit else _only_likely_unit(unstated, setting)
    if unit is None:
        raise InputError(
            "unit",
            f"{quoted(unstated[0].name)} states no unit, and energy and power give different answers; set unit to "
            f"one of {', '.join(_UNIT_LABELS)}",
            [Choice(*each) for each in _UNIT_LABELS.items()],
        )
    if not source.options.unit:
        source.account.warn(
            "unit_assumed",
            f"A file states no unit. Its readings were taken as {unit.name}, which alone fits their size. "
            "If that is wrong, upload it again with `unit`.",
        )
    for flow in unstated:
        flow.register.unit = unit
        flow.register.is_counter &= not unit.is_power


def _only_likely_unit(flows: list[Flow], setting: Setting) -> Unit | None:
    """Meters bill energy, and over an hour energy and power are the same number; then size tells Wh from kWh."""
    means = []
    for flow in flows:
        register = flow.register
        hours = usual_spacing(register.times.seconds) / 3600
        is_billed = (setting.is_utility or setting.is_wide or register.tag) and not flow.group.is_entity
        is_energy = (
            register.is_counter
            or hours >= 24
            or ((is_billed or "energ" in flow.words) and not words.POWER.search(flow.words))
        )
        if not hours or not (is_energy or (hours == 1 and not is_channel_name(flow.column.words))):
            return None
        values = register.values[np.argsort(register.times.seconds, kind="stable")]
        values = values[~np.isnan(values)]
        if register.is_counter and values.size > 1:
            rises = np.diff(values).clip(0)
            means.append(
                rises.clip(0, np.quantile(rises, 0.99)).sum() * 3600 / np.ptp(register.times.seconds)
            )
        elif values.size:
            means.append(np.abs(values).mean() / hours)
    mean = max(means, default=0)
    if _LEAST_MEAN_KW <= mean <= _MOST_MEAN_KW:
        return KWH
    is_whole = all(not np.nan_to_num(flow.register.values % 1).any() for flow in flows)
    return UNITS["wh"] if is_whole and 100 <= mean <= 1000 * _MOST_MEAN_KW else None
