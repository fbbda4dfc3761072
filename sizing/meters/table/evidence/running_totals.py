"""Decide which columns are running totals."""

import numpy as np

from sizing.core.errors import Choice
from sizing.core.messages import refusal
from sizing.meters.counters import looks_like_counter
from sizing.meters.parse import vocabulary as words
from sizing.meters.registers import Register, Source, quoted
from sizing.meters.table.evidence.flows import Flow
from sizing.meters.table.meaning import is_channel_name, is_machine_name
from sizing.meters.units import UNITS


def mark_counters(flows: list[Flow], source: Source) -> list[Flow]:
    """Returns those that may or may not be, which count as counters until it is known that they matter."""
    verdicts = {flow: is_counter(flow, source) for flow in flows}
    has_counters = any(verdicts.values())
    for flow, verdict in verdicts.items():
        is_open = has_counters and flow.meaning.is_counter is None
        flow.register.is_counter = verdict is not False or (is_open and _never_falls(flow.register))
    return [flow for flow, verdict in verdicts.items() if verdict is None]


def is_counter(flow: Flow, source: Source) -> bool | None:
    register = flow.register
    if flow.meaning.is_counter is not None:
        return flow.meaning.is_counter and not (register.unit and register.unit.is_power)
    unit = register.unit or UNITS.get((source.options.unit or "").lower())
    if unit.is_power if unit else words.POWER.search(flow.words) and "energ" not in flow.words:
        return False
    if source.options.readings:
        return source.options.readings == "counter"
    is_named = bool(words.COUNTER.search(flow.words)) or flow.group.is_entity
    is_plain = is_channel_name(flow.column.words) and is_machine_name(flow.column.header)
    return looks_like_counter(register, is_named, is_plain)


def _never_falls(register: Register) -> bool:
    """Beside counters, a column that barely moves and never falls is one too."""
    values = register.values[np.argsort(register.times.seconds, kind="stable")]
    values = values[~np.isnan(values)]
    is_power = register.unit is not None and register.unit.is_power
    return not is_power and values.size > 1 and bool((np.diff(values) >= 0).all())


def refuse_open_counters(flows: list[Flow]) -> None:
    if flows:
        labels = {"counter": "A running total", "interval": "The energy of each interval"}
        raise refusal(
            "readings",
            "running_total_unsure",
            "{column} mostly rises, so it may be a running total; set readings to counter or interval",
            text="{column} mostly rises, so it may be a running total. Say whether it is, or gives the "
            "energy of each interval.",
            choices=[
                Choice(value, label).showing(flows[0].shape_as(value == "counter").average_day)
                for value, label in labels.items()
            ],
            column=quoted(flows[0].name),
        )
