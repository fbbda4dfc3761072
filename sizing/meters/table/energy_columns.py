"""Turn a table's energy columns into registers: settle units, side of the meter and sums."""

import numpy as np

from sizing.core.errors import Choice, InputError
from sizing.meters.counters import looks_like_counter
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.vocabulary import fold
from sizing.meters.registers import Register, Source, quoted, usual_spacing
from sizing.meters.table.meaning import is_channel_name, is_machine_name, tariff_tag, which_channel
from sizing.meters.table.meter_side import Setting, settle_sides, without_extras
from sizing.meters.table.missing_units import settle_units
from sizing.meters.table.redundant_columns import Flow, distinct_flows
from sizing.meters.units import UNITS
from sizing.meters.warnings import is_like_sunlight


def settle_flows(flows: list[Flow], setting: Setting, source: Source) -> list[Register]:
    flows = without_extras(flows, source)
    for flow in flows:
        _refuse_open_direction(flow, flows)
        _refuse_numbered_export(flow, flows)
        flow.register.is_counter = _is_counter(flow, source)
    if any(flow.register.is_counter for flow in flows):
        for flow in flows:
            flow.register.is_counter |= _is_idle_counter(flow.register)
    settle_sides(flows, setting, source)
    flows = distinct_flows(flows, source)
    settle_units(flows, setting.is_utility, source)
    if any(
        not flow.meaning.word and not flow.meaning.is_chosen and not tariff_tag(flow.words) for flow in flows
    ):
        source.account.warn(
            "direction_assumed",
            "A file does not say what its readings are of, and they were taken as consumption. If they are "
            "something else, upload it again with `columns`.",
        )
    return [flow.register for flow in flows]


def _refuse_numbered_export(flow: Flow, flows: list[Flow]) -> None:
    """Channels 1 and 2 may be two tariffs, which add up, or the two directions."""
    register, meaning = flow.register, flow.meaning
    is_numbered = tariff_tag(fold(flow.group.name) if meaning.word else flow.words).replace(" ", "").isdigit()
    if (
        is_numbered
        and not meaning.is_chosen
        and len(flows) > 1
        and all(each.meaning.role == "consumption" for each in flows)
        and usual_spacing(register.times.seconds) <= 3600
        and is_like_sunlight(register.times.seconds // 3600 % 24, register.values)
    ):
        raise which_channel(flow.name, "stops at night as export would, and has only a number for a name")


def _refuse_open_direction(flow: Flow, flows: list[Flow]) -> None:
    """People name their own sensors, and "feed in" is used for both directions."""
    is_open = not flow.meaning.word or flow.meaning.word.startswith("feed")
    if flow.group.is_entity and is_open and not flow.meaning.is_chosen:
        raise which_channel(flow.group.labels[0], "is a sensor whose name does not give its direction")
    if flow.group.name and not (
        flow.meaning.is_from_label or flow.meaning.is_chosen or tariff_tag(flow.words)
    ):
        roles = {each.meaning.role for each in flows if each.column is flow.column}
        if len(roles) > 1:
            raise which_channel(flow.name, "labels some rows, and gives no direction where other labels do")


def _is_counter(flow: Flow, source: Source) -> bool:
    register = flow.register
    unit = register.unit or UNITS.get((source.options.unit or "").lower())
    if unit.is_power if unit else words.POWER.search(flow.words) and "energ" not in flow.words:
        return False
    if source.options.readings:
        return source.options.readings == "counter"
    is_named = bool(words.COUNTER.search(flow.words)) or flow.group.is_entity
    is_plain = is_channel_name(flow.column.words) and is_machine_name(flow.column.header)
    verdict = looks_like_counter(register, is_named, is_plain)
    if verdict is None:
        raise InputError(
            "readings",
            f"{quoted(flow.name)} mostly rises, so it may be a running total; set readings to counter "
            "or interval",
            [Choice("counter", "A running total"), Choice("interval", "The energy of each interval")],
        )
    return verdict


def _is_idle_counter(register: Register) -> bool:
    """Beside counters, a column that barely moves and never falls is one too."""
    values = register.values[np.argsort(register.times.seconds, kind="stable")]
    values = values[~np.isnan(values)]
    is_power = register.unit is not None and register.unit.is_power
    return not is_power and values.size > 1 and bool((np.diff(values) >= 0).all())
